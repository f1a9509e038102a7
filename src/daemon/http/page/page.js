// The status page. Everything from the router goes in as text, never as markup.

/** @typedef {{interests: number, data: number, nacks: number}} Traffic */
/** @typedef {{id: number, remote: string, state: string, reason: ?string, packing: ?string, received: Traffic, sent: Traffic, bytes_received: number, bytes_sent: number}} Face */
/** @typedef {{name: string, uri: string, cost: number, state: string, reason: ?string, round_trip_ms: number, synchronized: boolean}} Neighbor */
/** @typedef {{router: string, state: string, adjacencies: {neighbor: string, cost: number}[]}} Router */
/** @typedef {{prefix: string, face: number, remote: ?string, neighbor: ?string, origin: string, cost: number, best: boolean, own: boolean}} Route */
/** @typedef {{router: string, neighbors: number, neighbors_up: number, routers_reachable: number, drained: boolean}} Routing */
/** @typedef {{subject: string, evidence: string, cure: string}} Problem */
/** @typedef {{remote: string, state: string, reason: ?string, refreshed_seconds_ago: ?number}} Registration */
/** @typedef {{prefixes: {prefix: string, registrations: Registration[]}[]}} Propagation */
/** @typedef {{version: string, uptime_seconds: number, fib_entries: number, pit_entries: number, cs_entries: number, received: Traffic, routing: ?Routing, verdict: string, problems: Problem[], propagation?: Propagation}} Status */
/** @typedef {{status: Status, faces: Face[], neighbors: Neighbor[], lsdb: Router[], routes: Route[], at: number}} State */
/** @typedef {{x: number, y: number}} Point */

const REFRESH_MS = 2000;
const MAX_PROBLEMS_SHOWN = 20;
/** A cell with more characters than this may break anywhere. */
const LONG_CELL = 36;
const MARGIN = 50;
const MAX_ROUTERS_DRAWN = 300;

/** @type {(id: string, ...children: (Node | string)[]) => void} */
const fill = (id, ...children) => document.getElementById(id)?.replaceChildren(...children);

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => Element} */
function make(tag, attributes, ...children) {
  const isShape = ["line", "circle", "text", "title"].includes(tag);
  const element = isShape ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  Object.entries(attributes).forEach(([key, value]) => element.setAttribute(key, String(value)));
  element.append(...children);
  return element;
}

/** @type {(value: string | number | null) => string} */
const shown = (value) => (typeof value === "number" ? value.toLocaleString("en", { maximumFractionDigits: 2 }) : (value ?? ""));

const filter = /** @type {HTMLInputElement} */ (document.getElementById("filter"));

/** @type {(id: string, head: string[], rows: (string | number | null)[][]) => void} */
function table(id, head, rows) {
  const wanted = filter.value.trim().toLowerCase();
  /** @type {(text: string, column: number) => Element} */
  const cell = (text, column) => make("td", { "data-heading": head[column], class: text.length > LONG_CELL ? "text" : "" }, text);
  const body = rows
    .map((row) => row.map(shown))
    .filter((row) => row.some((text) => text.toLowerCase().includes(wanted)))
    .map((row) => make("tr", { class: row.includes("down") ? "down" : "" }, ...row.map(cell)));
  fill(id, make("tr", {}, ...head.map((title) => make("th", {}, title))), ...body);
}

/** @type {(seconds: number) => string} */
function duration(seconds) {
  if (seconds < 120) return `${seconds} seconds`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} minutes`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} hours` : `${Math.floor(seconds / 86400)} days`;
}

/** @type {(tone: string, title: string, ...details: Element[]) => void} */
function showVerdict(tone, title, ...details) {
  document.getElementById("verdict")?.setAttribute("class", tone);
  fill("verdict", make("h2", {}, title), ...details);
}

/** @type {(status: Status) => void} */
function showProblems({ verdict, problems, routing }) {
  const details = problems.slice(0, MAX_PROBLEMS_SHOWN).map(({ subject, evidence, cure }) => make("p", {}, make("b", {}, `${subject}: `), `${evidence}.`, make("small", {}, cure)));
  if (routing?.drained) details.unshift(make("p", {}, "This router is drained, so transit traffic is kept away."));
  const count = problems.length === 1 ? "1 problem needs" : `${problems.length} problems need`;
  showVerdict(verdict, problems.length === 0 ? "All is well" : `${count} attention`, ...details);
}

/** @type {(propagation: Propagation | undefined) => void} */
function showPropagation(propagation) {
  document.getElementById("host")?.toggleAttribute("hidden", !propagation);
  const rows = (propagation?.prefixes ?? []).flatMap(({ prefix, registrations }) =>
    registrations.length === 0 ? [[prefix, null, "waits for a gateway", null, null]] : registrations.map((at) => [prefix, at.remote, at.state, at.refreshed_seconds_ago, at.reason]),
  );
  table("propagated", ["Prefix", "Gateway", "State", "Refreshed, s ago", "Reason"], rows);
}

/**
 * A force-directed layout: links pull like springs, and all routers repel each other.
 * The same network always gets the same picture.
 * @type {(count: number, links: number[][], width: number, height: number) => Point[]}
 */
function layOut(count, links, width, height) {
  const points = Array.from({ length: count }, (_, n) => ({ x: Math.sqrt(n + 1) * Math.cos(n * 2.4), y: Math.sqrt(n + 1) * Math.sin(n * 2.4) }));
  for (let heat = 1; heat > 0.005; heat *= 0.98) {
    const forces = points.map((point) => ({ x: -0.3 * point.x, y: -0.3 * point.y }));
    /** @type {(a: number, b: number, strength: (distance: number) => number) => void} */
    const push = (a, b, strength) => {
      const x = points[a].x - points[b].x;
      const y = points[a].y - points[b].y;
      const scale = strength(Math.hypot(x, y) + 1e-6);
      forces[a] = { x: forces[a].x + x * scale, y: forces[a].y + y * scale };
    };
    points.forEach((_, a) => points.forEach((__, b) => push(a, b, (distance) => 1 / distance ** 2)));
    links.forEach(([a, b]) => push(a, b, () => -0.5));
    points.forEach((point, n) => {
      const step = Math.min(0.1, heat / Math.hypot(forces[n].x, forces[n].y));
      Object.assign(point, { x: point.x + forces[n].x * step, y: point.y + forces[n].y * step });
    });
  }
  /** @type {(axis: "x" | "y", size: number) => (point: Point) => number} */
  const fitter = (axis, size) => {
    const low = Math.min(...points.map((point) => point[axis]));
    const high = Math.max(...points.map((point) => point[axis]));
    return (point) => (high === low ? size / 2 : MARGIN + ((point[axis] - low) / (high - low)) * (size - 2 * MARGIN));
  };
  const fitX = fitter("x", width);
  const fitY = fitter("y", height);
  return points.map((point) => ({ x: fitX(point), y: fitY(point) }));
}

/** @type {(name: string) => string} */
function shortName(name) {
  const last = name.slice(name.lastIndexOf("/") + 1);
  try {
    return decodeURIComponent(last).slice(0, 28);
  } catch {
    return last.slice(0, 28);
  }
}

let drawn = "";

/** @type {(routers: Router[], own: string | undefined) => void} */
function drawTopology(routers, own) {
  const picture = document.getElementById("topology");
  const width = picture?.clientWidth ?? 0;
  const height = Math.min(600, 160 + 25 * routers.length);
  const key = JSON.stringify([width, routers.map(({ router, state, adjacencies }) => [router, state, adjacencies])]);
  if (key === drawn) return;
  drawn = key;
  picture?.setAttribute("viewBox", `0 0 ${width} ${height}`);
  if (routers.length === 0 || routers.length > MAX_ROUTERS_DRAWN) {
    fill("topology", make("text", { x: width / 2, y: height / 2 }, own ? "Too many routers to draw." : "This router runs no routing protocol."));
    return;
  }
  const index = new Map(routers.map(({ router }, n) => [router, n]));
  const links = routers.flatMap(({ adjacencies }, a) => adjacencies.map(({ neighbor, cost }) => [a, index.get(neighbor) ?? -1, cost])).filter(([, b]) => b >= 0);
  const points = layOut(routers.length, links, width, height);
  const lines = links.map(([a, b, cost]) => {
    const isMutual = routers[b].adjacencies.some(({ neighbor }) => neighbor === routers[a].router);
    const ends = { x1: points[a].x, y1: points[a].y, x2: points[b].x, y2: points[b].y };
    return make("line", { ...ends, class: isMutual ? "" : "one-way" }, make("title", {}, `cost ${cost}`));
  });
  const marks = routers.flatMap(({ router, state }, n) => [
    make("circle", { cx: points[n].x, cy: points[n].y, r: 7, class: router === own ? "own" : state }, make("title", {}, `${router}: ${state}`)),
    make("text", { x: points[n].x, y: points[n].y - 12 }, shortName(router)),
  ]);
  fill("topology", ...lines, ...marks);
}

/** @type {(now: State, before: State) => void} */
function show(now, before) {
  const { status } = now;
  /** @type {(later: number, earlier: number) => number} */
  const rate = (later, earlier) => Math.round((Math.max(0, later - earlier) * 1000) / Math.max(1, now.at - before.at));
  fill("name", status.routing?.router ?? "ndn-router");
  fill("state", `ndn-router ${status.version}, up for ${duration(status.uptime_seconds)}`);
  showProblems(status);
  const figures = {
    "Interests a second": rate(status.received.interests, before.status.received.interests),
    "Data a second": rate(status.received.data, before.status.received.data),
    "Neighbors up": status.routing ? `${status.routing.neighbors_up} of ${status.routing.neighbors}` : "none",
    "Routers reachable": status.routing?.routers_reachable ?? 0,
    "FIB entries": status.fib_entries,
    Pending: status.pit_entries,
    Cached: status.cs_entries,
  };
  fill("figures", ...Object.entries(figures).map(([title, value]) => make("div", {}, make("dt", {}, title), make("dd", {}, shown(value)))));
  showPropagation(status.propagation);
  drawTopology(now.lsdb, status.routing?.router);
  table("neighbors", ["Name", "URI", "Cost", "RTT, ms", "State", "In sync", "Reason"], now.neighbors.map((n) => [n.name, n.uri, n.cost, n.round_trip_ms || null, n.state, n.synchronized ? "yes" : "no", n.reason]));
  const faces = now.faces.map((face) => {
    const old = before.faces.find(({ id }) => id === face.id) ?? face;
    const kilobits = [rate(face.bytes_received, old.bytes_received), rate(face.bytes_sent, old.bytes_sent)].map((bytes) => bytes / 125);
    return [String(face.id), face.remote, face.state, face.received.interests, face.received.data, face.sent.interests, face.sent.data, ...kilobits, face.packing];
  });
  table("faces", ["Face", "Remote", "State", "Interests in", "Data in", "Interests out", "Data out", "kbit/s in", "kbit/s out", "Packing"], faces);
  /** @type {Map<string, Route[]>} */
  const byPrefix = new Map();
  now.routes.filter(({ own }) => !own).forEach((route) => byPrefix.set(route.prefix, [...(byPrefix.get(route.prefix) ?? []), route]));
  /** @type {(hop: Route) => string} */
  const describe = (hop) => `${hop.neighbor ?? hop.remote}, cost ${hop.cost}${hop.best ? " (best)" : ""}`;
  const routes = [...byPrefix].map(([prefix, hops]) => [prefix, [...new Set(hops.map((hop) => hop.origin))].join(", "), hops.sort((a, b) => a.cost - b.cost).map(describe).join("\n")]);
  table("routes", ["Prefix", "Origin", "Next hops"], routes);
}

/** @type {(before: State | undefined) => Promise<void>} */
async function refresh(before) {
  let now = before;
  try {
    now = /** @type {State} */ ({ ...(await (await fetch("state.json")).json()), at: performance.now() });
    const latest = now;
    filter.oninput = () => show(latest, before ?? latest);
    show(latest, before ?? latest);
  } catch {
    showVerdict("error", "The router does not answer. What is shown may be out of date.");
  }
  setTimeout(() => refresh(now), REFRESH_MS);
}

refresh(undefined);
