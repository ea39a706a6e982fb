// The live page, fed by the `Update`s of live/page.py. Comes last.

const TRAIL_POINTS = 25; // positions behind a robot
const MOST_EVENTS = 200;
const TIMEOUT = 2000; // ms without an update, or an answer to an order, before the page says so
const RETRY = 300; // ms between attempts to deliver a stop
const TONES = {
  arrived: "good",
  blocked: "warn",
  bystander: "warn",
  missing: "warn",
  silent: "bad",
  trouble: "bad",
  "not confirmed": "bad",
};

const setting = await pageData();
const scene = new Scene(byId("scene"), setting);
const marginCells = new Map(setting.objectives.map(({ name }) => [name, element("span", "")]));
const showObjectives = listObjectives(setting, (name) => [marginCells.get(name)]);
const waypoints = new Map(setting.waypoints);
const trails = new Map();
const numbers = new Map(setting.waypoints.map(([name], i) => [name, i]));
let latest = { snapshot: null, answering: false, ended: false, farewell: "" };
let eventsSeen = new Set();
let source;
let silenceTimer;
let lost = false;
let stop = null; // given on this page, until the coordinator shows a stop: { stops, answer }
let failedResume = null; // the count of stops that it should have lifted
let drawn = null;

/** Whether the latest snapshot is up to date. */
const isCurrent = () => latest.answering && !lost && !latest.farewell && !latest.ended;

/** Whether a robot may be elsewhere, or in another state, than it last reported. */
const isUnknown = (robot) => isUnheard(robot) || !(isCurrent() || latest.ended);

/** A robot keeps its colour when others leave or join. */
function colourFor(name) {
  if (!numbers.has(name)) numbers.set(name, numbers.size);
  return colourOf(numbers.get(name) % Math.max(waypoints.size, PALETTE.length), waypoints.size);
}

/** The scenario's count, unless an operator has given it new goals. */
const countOf = (robot) => robot.waypoints ?? waypoints.get(robot.robot)?.length;

/** How many of its waypoints a robot has visited at least once. One that loops counts on past them. */
const reached = (robot) => Math.min(robot.visited, countOf(robot) ?? 0);

function visitsOf(visited, count) {
  return visited > count
    ? `${visited % count} of ${count}, lap ${Math.floor(visited / count) + 1}`
    : `${visited} of ${count ?? "?"}`;
}

function showHeading() {
  const { snapshot, ended, farewell } = latest;
  const [state, advice, tone] = headingOf(latest, lost, stop);
  const failure =
    failedResume === null ? "" : " The order to resume was NOT confirmed. Try again, or use `nearfar resume`.";
  const breaches = Object.entries(snapshot?.breaches ?? {}).map(([key, breach]) => breachInWords(key, breach));
  write(byId("state"), state, tone);
  write(byId("advice"), (advice + failure).trim());
  write(byId("breaches"), breaches.join("\n"));
  byId("stop").disabled = ended || Boolean(farewell);
  byId("resume").disabled = !(isCurrent() && isStopped(snapshot));
  document.body.classList.toggle("stale", !isCurrent());
  document.body.classList.toggle("alarmed", tone === "alarm");
}

function showScene({ status: { robots, witness, objectives }, elapsed, margins }) {
  scene.include(robots.map(({ position }) => position).filter(Boolean));
  scene.draw({
    t: elapsed,
    witness,
    set: objectives,
    broken: Object.keys(margins).filter((key) => margins[key].broken),
    robots: robots.map((robot) => {
      const { robot: name, goal, claim, route, hops, radius } = robot;
      const position = robot.centre ?? robot.position;
      const trail = position ? [...(trails.get(name) ?? []).slice(1 - TRAIL_POINTS), position] : [];
      trails.set(name, trail);
      return {
        name,
        position,
        radius,
        goal,
        claim,
        trail: [trail],
        route: route.length ? [position, ...route] : [],
        colour: colourFor(name),
        unknown: isUnknown(robot),
        outOfTouch: hops === NO_PATH,
      };
    }),
  });
}

/** A distance to a robot that is not heard is only the last that was known. */
function constraintFigure(constraint, margin, robots) {
  const { distance, between, broken, hidden } = margin;
  const unknown = robots.filter(isUnknown);
  if (unknown.some(({ robot, state }) => state === "missing" || between.includes(robot))) {
    const name = constraint.name(...between);
    const last = hidden ? [`last known: a wall cuts ${name}`] : [`last known: ${metres(distance)}`, name];
    return figure(constraint.title, "unknown", last, broken ? "unknown bad" : "unknown");
  }
  const doubt = unknown.length ? `; ${counted(unknown.length, "robot")} not heard` : "";
  if (hidden) return hiddenFigure(constraint, between);
  return marginFigure(constraint, margin, doubt);
}

function waypointsFigure(robots) {
  const total = sumOf(robots, (robot) => countOf(robot) ?? 0);
  if (!total) return null;
  const unreported = sumOf(robots, ({ position }) => !position);
  if (unreported)
    return figure("Waypoints", `? of ${total}`, [`${counted(unreported, "robot")} not yet heard`], "unknown");
  const arrived = sumOf(robots, ({ state }) => state === "arrived");
  const note = robots.some(isUnknown) ? "as last heard" : `${counted(arrived, "robot")} arrived`;
  return figure("Waypoints", `${sumOf(robots, reached)} of ${total}`, [note]);
}

function touchFigure(robots) {
  const title = `In touch with ${setting.via}`;
  const counts = robots.map(({ hops }) => hops).filter(Number.isInteger);
  const apart = robots.filter(({ hops }) => hops === NO_PATH).length;
  const notes = [
    apart && `${apart} out of touch`,
    counts.length && `${counted(Math.max(...counts), "hop")} at most`,
    !isCurrent() && "as last heard",
  ];
  return figure(title, `${counts.length} of ${robots.length}`, notes, apart ? "bad" : "");
}

/** In s, or 0 if no present one is known. */
const roundTripOf = (robot) => (isCurrent() && !isUnheard(robot) ? robot.lag : 0);

function roundTripFigure(robots) {
  const slowest = robots.reduce((a, b) => (roundTripOf(b) > roundTripOf(a) ? b : a));
  const unheard = robots.filter(isUnheard).length;
  const note = unheard && `${counted(unheard, "robot")} not heard`;
  if (!roundTripOf(slowest)) return figure("Slowest round trip", "unknown", [note], "unknown");
  return figure("Slowest round trip", milliseconds(slowest.lag), [`robot ${slowest.robot}`, note]);
}

function showFigures({ status: { robots }, margins }) {
  const figures = [
    ...Object.keys(CONSTRAINTS).map((key) => margins[key] && constraintFigure(CONSTRAINTS[key], margins[key], robots)),
    waypointsFigure(robots),
    setting.via !== null && !latest.ended && touchFigure(robots),
    !latest.ended && roundTripFigure(robots),
  ];
  byId("figures").replaceChildren(...figures.filter(Boolean));
  // Or the floor would jump whenever a name takes one line more or less.
  byId("figures").style.minHeight = `${byId("figures").offsetHeight}px`;
}

/** Of the objectives that apply. Any robot may bear on one, so all must be heard. */
function showMargins({ status: { robots }, margins }) {
  for (const [name, cell] of marginCells) {
    const margin = margins[`objective ${name}`];
    const amount = margin && (margin.hidden ? "out of sight" : metres(margin.distance));
    const text = margin ? `${robots.some(isUnknown) ? "last known: " : ""}${amount}` : "";
    write(cell, text, margin?.broken ? "bad" : "");
  }
}

function robotRow(robot, state) {
  const name = [swatch("", colourFor(robot.robot)), robot.robot];
  const visits = visitsOf(robot.position ? robot.visited : "?", countOf(robot));
  const roundTrip = roundTripOf(robot) ? milliseconds(robot.lag) : "–";
  const hops = isCurrent() ? robot.hops : null;
  const path = setting.via === null ? [] : [element("span", hops === NO_PATH ? "bad" : "", String(hops ?? "–"))];
  return tableRow(name, element("span", TONES[state] ?? "", state), visits, roundTrip, ...path);
}

/** Robots that need attention come first. */
function listRobots(snapshot) {
  const unsure = new Set(unconfirmed(snapshot));
  const stateOf = (robot) =>
    unsure.has(robot) ? "not confirmed" : isCurrent() || latest.ended ? robot.state : "unknown";
  const urgency = (robot) => 2 * unsure.has(robot) + (isUnheard(robot) || robot.state === "trouble");
  const robots = snapshot.status.robots.toSorted((a, b) => urgency(b) - urgency(a));
  byId("robots").replaceChildren(...robots.map((robot) => robotRow(robot, stateOf(robot))));
  const tally = new Map();
  for (const state of robots.map(stateOf)) tally.set(state, (tally.get(state) ?? 0) + 1);
  write(byId("tally"), [...tally].map(([state, count]) => `${count} ${state}`).join(", "));
}

function listEvents({ status, elapsed }) {
  const list = byId("events");
  const keys = status.events.map((event) => JSON.stringify(event));
  status.events.forEach((event, index) => {
    if (eventsSeen.has(keys[index]) || event.kind === "joined") return;
    list.prepend(tableRow(seconds(elapsed + event.t - status.t), eventText(event)));
  });
  eventsSeen = new Set(keys);
  while (list.children.length > MOST_EVENTS) list.lastChild.remove();
}

/** Once a frame at most, so that a slow browser skips updates and never falls behind. */
function showTeam() {
  const { snapshot } = latest;
  const due = [snapshot?.status.t, isCurrent(), latest.ended].join();
  if (!snapshot || due === drawn) return;
  drawn = due;
  write(byId("clock"), `· ${seconds(snapshot.elapsed)}`);
  showFigures(snapshot);
  showScene(snapshot);
  showObjectives(snapshot.status.objectives);
  showMargins(snapshot);
  listRobots(snapshot);
}

function show() {
  showHeading();
  requestAnimationFrame(showTeam);
}

function loseConnection() {
  lost = true;
  show();
}

function receive({ data }) {
  [latest, lost] = [JSON.parse(data), false];
  clearTimeout(silenceTimer);
  silenceTimer = setTimeout(loseConnection, TIMEOUT);
  if (latest.farewell) source.close();
  if (latest.snapshot) listEvents(latest.snapshot);
  const stops = latest.snapshot?.status.stops;
  // The count shows a stop even if it was lifted again while this page could not see it.
  const shown = stops >= stop?.stops || (stop?.answer?.ok && isStopped(latest.snapshot));
  if (latest.ended || (latest.answering && shown)) stop = null;
  if (stops !== failedResume) failedResume = null;
  show();
}

/** A browser allows a site six connections. Hidden tabs give theirs up, to leave one for the stop button. */
function listen() {
  source?.close();
  if (document.hidden || latest.farewell) return;
  source = Object.assign(new EventSource(`events${location.search}`), { onmessage: receive, onerror: loseConnection });
}

/** The answer, or null if none came. */
function post(verb) {
  const options = { method: "POST", signal: AbortSignal.timeout(TIMEOUT) };
  return fetch(`${verb}${location.search}`, options).catch(() => null);
}

/** Repeated until nearfar has it, which in turn repeats it until the coordinator has. */
async function orderStop() {
  const stops = latest.snapshot ? (latest.snapshot.status.stops + 1) | 1 : Infinity; // the count that it will bring
  const own = { stops, answer: null };
  [stop, failedResume] = [own, null];
  showHeading();
  while (stop === own && !(own.answer = await post("stop"))) await new Promise((wake) => setTimeout(wake, RETRY));
  showHeading();
}

async function orderResume() {
  const { stops } = latest.snapshot.status;
  failedResume = (await post("resume"))?.ok ? null : stops;
  showHeading();
}

/** Enough to show each look that a region may take, since an operator may require or release any objective. */
function possibleSets() {
  const alone = ({ name }) => [
    { in_force: [name], pending: [] },
    { in_force: [], pending: [name] },
  ];
  return [{ in_force: [], pending: [] }, ...setting.objectives.flatMap(alone)];
}

byId("stop").onclick = orderStop;
byId("resume").onclick = orderResume;
byId("scene-key").append(
  ...scene.key(possibleSets()),
  keyEntry("area", CLAIM, "claim: where it may yet go"),
  keyEntry("unknown", GREY, "unknown: where it was last heard"),
  scene.viewport.buttons(),
);
countRowsInView();
byId("hops").hidden = setting.via === null;
window.onresize = () => byId("figures").style.removeProperty("min-height");
document.onvisibilitychange = listen;
listen();
