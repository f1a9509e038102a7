// autoconfig.js HOST:PORT   has NDNts test the router at that UDP address, and prints its verdict.

import { connectToRouter } from "@ndn/autoconfig";

try {
  // A busy machine may need more than the default of two seconds.
  const { face } = await connectToRouter(process.argv[2], { testConnectionTimeout: 8000 });
  face.close();
  console.log("accepted");
} catch (error) {
  console.log(`rejected: ${error}`);
}
