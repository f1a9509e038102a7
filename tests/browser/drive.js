// Drives Chromium for tests/daemon/browser.rs:
//   drive.js page URL PICTURE   prints the status page once it is drawn, and saves a screenshot
//   drive.js fetch URI NAME     fetches Data with NDNts over WebSocket, and prints its content
//   drive.js connect URI        has NDNts test the router at that WebSocket URI, and prints its verdict

import { execFileSync } from "node:child_process";
import { build } from "esbuild";
import { chromium } from "playwright-core";

const CLIENT = `
  import { connectToRouter } from "@ndn/autoconfig";
  import { consume } from "@ndn/endpoint";
  import { WsTransport } from "@ndn/ws-transport";
  const fetch = async (uri, name) => {
    await WsTransport.createFace({}, uri);
    return new TextDecoder().decode((await consume(name)).content);
  };
  const connect = (uri) => connectToRouter(uri, { testConnectionTimeout: 8000 }).then(() => "accepted", (error) => "rejected: " + error);
  globalThis.tasks = { fetch, connect };`;

const [task, address, detail] = process.argv.slice(2);
const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
try {
  // The certificate for wss is one that the test has just made.
  const page = await browser.newPage({ viewport: { width: 1200, height: 2000 }, ignoreHTTPSErrors: true });
  page.on("pageerror", (error) => {
    console.error(error);
    process.exitCode = 1;
  });
  if (task === "page") {
    await page.goto(address);
    await page.waitForSelector("circle.own");
    await page.screenshot({ path: detail });
    console.log(await page.innerHTML("main"));
  } else {
    const stdin = { contents: CLIENT, resolveDir: import.meta.dirname };
    const bundle = await build({ stdin, bundle: true, write: false, platform: "browser", target: "es2022" });
    // NDNts needs a secure context, which a file is and a blank page is not.
    await page.goto(new URL("package.json", import.meta.url).href);
    await page.evaluate(bundle.outputFiles[0].text);
    console.log(await page.evaluate(([name, ...words]) => globalThis.tasks[name](...words), [task, address, detail]));
  }
} finally {
  await browser.close();
}
