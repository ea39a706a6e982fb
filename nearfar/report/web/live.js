// The live page, fed by the `Update`s of live/page.py. Comes last.

const TRAIL = 25; // positions behind a robot
const MOST_EVENTS = 200;
const PATIENCE = 2000; // ms without an update, or an answer to an order, before the page says so
const TONES = {
  arrived: "good",
  blocked: "warn",
  bystander: "warn",
  missing: "warn",
  silent: "bad",
  trouble: "bad",
  stopped: "bad",
};
const NO_PATH = "no path";
const isStopped = (snapshot) => snapshot?.status.stops % 2 === 1;

const stage = await pageData();
const scene = new Scene(byId("scene"), stage);
const waypoints = new Map(stage.waypoints);
const trails = new Map();
const eventsSeen = new Set();
const numbers = new Map(stage.waypoints.map(([name], i) => [name, i]));
let latest = { snapshot: null, answering: false, farewell: "" };
let source;
let watchdog;
let lost = false;
let failure = "";
let asked = null;
let drawn = null;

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

/** What the heading says: [state, advice, tone]. */
function situation({ snapshot, answering, farewell }) {
  if (farewell) return ["Ended", farewell, ""];
  if (lost)
    return ["No connection", "The run has ended, or nearfar cannot be reached. The stop button may not work.", "bad"];
  const held = asked === "stop" ? " The stop will be sent as soon as it answers." : "";
  if (!snapshot) return ["Waiting for the coordinator", held, "warn"];
  if (!answering) return ["The coordinator is not answering", `This is the last that it said.${held}`, "bad"];
  const { started, robots } = snapshot.status;
  const missing = robots.filter(({ state }) => state === "missing");
  const names = (some) =>
    some
      .slice(0, 10)
      .map(({ robot }) => robot)
      .join(", ") + (some.length > 10 ? ", …" : "");
  if (isStopped(snapshot)) {
    const unsure = robots.filter(({ stops }) => stops !== snapshot.status.stops);
    const apart = unsure.filter(({ hops }) => hops === NO_PATH);
    const why = apart.length ? ` No path of links leads to ${names(apart)}.` : "";
    return [
      "Stopped",
      unsure.length ? `Not confirmed by ${names(unsure)}.${why}` : "Every robot has confirmed.",
      "bad",
    ];
  }
  if (asked === "stop") return ["Stopping…", "Not confirmed yet.", "warn"];
  if (started === null || missing.length) return ["Waiting for robots", `Missing: ${names(missing)}`, "warn"];
  return ["Running", "", "good"];
}

function showHeading() {
  const [state, advice, tone] = situation(latest);
  const current = latest.answering && !lost && !latest.farewell;
  const stopped = isStopped(latest.snapshot);
  write(byId("state"), state, tone);
  write(byId("advice"), failure || advice, failure ? "bad" : "note");
  byId("stop").disabled = Boolean(latest.farewell);
  byId("resume").disabled = !(current && stopped);
  document.body.classList.toggle("stale", !current);
  document.body.classList.toggle("halted", current && stopped);
}

function showScene({ status: { robots, witness }, margins }) {
  scene.include(robots.flatMap(({ position, goal }) => [position, goal]).filter(Boolean));
  scene.draw({
    witness,
    broken: Object.keys(margins).filter((key) => margins[key].broken),
    robots: robots.map(({ robot: name, position, goal, claim, state, route, hops, radius }) => {
      const trail = position ? [...(trails.get(name) ?? []).slice(1 - TRAIL), position] : [];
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
        hollow: state === "silent",
        outOfTouch: hops === NO_PATH,
      };
    }),
  });
}

function showFigures({ status: { robots }, margins }) {
  const figures = Object.entries(CONSTRAINTS)
    .filter(([key]) => margins[key])
    .map(([key, constraint]) => {
      const { distance, limit, between, broken, hidden } = margins[key];
      return hidden
        ? hiddenFigure(constraint, between)
        : marginFigure({ ...constraint, limit }, distance, between, broken);
    });
  const sum = (count) => robots.reduce((total, robot) => total + count(robot), 0);
  const total = sum((robot) => countOf(robot) ?? 0);
  const arrived = `${counted(
    sum(({ state }) => state === "arrived"),
    "robot",
  )} arrived`;
  if (total) figures.push(figure("Waypoints", `${sum(reached)} of ${total}`, [arrived]));
  if (stage.via !== null) {
    const counts = robots.map(({ hops }) => hops).filter(Number.isInteger);
    const apart = sum(({ hops }) => hops === NO_PATH);
    const notes = [apart && `${apart} out of touch`, counts.length && `${counted(Math.max(...counts), "hop")} at most`];
    figures.push(
      figure(
        `In touch with ${stage.via}`,
        `${counts.length} of ${robots.length}`,
        notes.filter(Boolean),
        apart ? "bad" : "",
      ),
    );
  }
  const slowest = robots.reduce((a, b) => (b.lag > a.lag ? b : a));
  figures.push(figure("Slowest round trip", milliseconds(slowest.lag), [`robot ${slowest.robot}`]));
  byId("figures").replaceChildren(...figures);
}

/** Robots that need attention come first. */
function listRobots({ robots }) {
  const urgent = ({ state }) => ["missing", "silent", "trouble"].includes(state);
  const tally = new Map();
  byId("robots").replaceChildren(
    ...robots
      .toSorted((a, b) => urgent(b) - urgent(a))
      .map((entry) => {
        const { robot, state, visited, lag, hops } = entry;
        tally.set(state, (tally.get(state) ?? 0) + 1);
        const name = [swatch("", colourFor(robot)), robot];
        const visits = visitsOf(visited, countOf(entry));
        const path = stage.via === null ? [] : [element("span", hops === NO_PATH ? "bad" : "", String(hops ?? "–"))];
        return tableRow(
          name,
          element("span", TONES[state] ?? "", state),
          visits,
          lag ? milliseconds(lag) : "–",
          ...path,
        );
      }),
  );
  write(byId("tally"), [...tally].map(([state, count]) => `${count} ${state}`).join(", "));
}

function listEvents({ status, elapsed }) {
  const list = byId("events");
  const keys = status.events.map((event) => JSON.stringify(event));
  status.events.forEach((event, index) => {
    if (eventsSeen.has(keys[index]) || event.kind === "joined") return;
    list.prepend(tableRow(seconds(elapsed + event.t - status.t), told(event)));
  });
  eventsSeen.clear();
  for (const key of keys) eventsSeen.add(key);
  while (list.children.length > MOST_EVENTS) list.lastChild.remove();
}

/** Once a frame at most, so that a slow browser skips updates and never falls behind. */
function showTeam() {
  const { snapshot } = latest;
  if (!snapshot || snapshot.status.t === drawn) return;
  drawn = snapshot.status.t;
  write(byId("clock"), `· ${seconds(snapshot.elapsed)}`);
  showFigures(snapshot);
  showScene(snapshot);
  listRobots(snapshot.status);
}

function loseTouch() {
  lost = true;
  showHeading();
}

function receive({ data }) {
  [latest, lost] = [JSON.parse(data), false];
  clearTimeout(watchdog);
  watchdog = setTimeout(loseTouch, PATIENCE);
  if (latest.farewell) source.close();
  if (latest.answering && isStopped(latest.snapshot)) asked = null;
  if (latest.snapshot) listEvents(latest.snapshot);
  showHeading();
  requestAnimationFrame(showTeam);
}

/** A browser allows a site six connections. Hidden tabs give theirs up, to leave one for the stop button. */
function listen() {
  source?.close();
  if (document.hidden || latest.farewell) return;
  source = Object.assign(new EventSource(`events${location.search}`), { onmessage: receive, onerror: loseTouch });
}

async function order(verb) {
  [asked, failure] = [verb, ""];
  showHeading();
  const request = fetch(`${verb}${location.search}`, { method: "POST", signal: AbortSignal.timeout(PATIENCE) });
  if (!(await request.catch(() => null))?.ok) {
    [asked, failure] = [null, `The order to ${verb} was NOT confirmed. Try again, or use \`nearfar ${verb}\`.`];
    showHeading();
  }
}

for (const verb of ["stop", "resume"]) byId(verb).onclick = () => order(verb);
byId("scene-key").append(
  ...scene.key(),
  keyEntry("area", CLAIM, "claim: where it may yet go"),
  keyEntry("ring", GREY, "silent"),
);
byId("hops").hidden = stage.via === null;
document.onvisibilitychange = listen;
listen();
