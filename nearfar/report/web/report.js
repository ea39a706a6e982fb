// Puts the report together from the `Content` of page.py. Comes last.

const TRAIL_TIME = 2.5; // s of path behind a robot in the animation
const OUTAGES = ["cut", "kill", "freeze"]; // the faults for which a robot is drawn hollow

/** How many of its waypoints a robot visited at least once. */
const reached = ({ visited, waypoints }) => Math.min(visited, waypoints);

/** A robot's goal at `t`, after so many visits to waypoints. */
function goalAt({ goals, gotos, laps }, t, visited) {
  const goto = gotos.findLast((each) => each.t <= t);
  if (goto) return goto.waypoints[visited - goto.after];
  const loops = laps !== null || gotos[0]?.after > goals.length;
  return goals[loops ? visited % goals.length : visited];
}

/** Every waypoint that a robot ever had, those that it visited first; and how many those are. */
function allWaypoints({ goals, gotos, visited }) {
  const legs = [{ after: 0, waypoints: goals }, ...gotos];
  const made = (i) => (legs[i + 1]?.after ?? visited) - legs[i].after;
  const seen = legs.flatMap(({ waypoints }, i) => waypoints.slice(0, made(i)));
  return {
    waypoints: [...seen, ...legs.flatMap(({ waypoints }, i) => waypoints.slice(made(i)))],
    visited: seen.length,
  };
}

/** Rounded down, so that 100% means always. */
const shareInTouch = ({ in_touch }) => `${Math.floor(1000 * in_touch + 1e-9) / 10}%`;
const hopsOf = ({ mean_hops, most_hops }) =>
  mean_hops === null ? "" : `${mean_hops.toFixed(1)} hops, ${most_hops} at most`;

function touchOf({ reach }) {
  if (!reach) return "no record";
  const parts = [
    reach.in_touch !== null && shareInTouch(reach),
    hopsOf(reach),
    reach.seconds_down && `down for ${seconds(reach.seconds_down)}`,
  ];
  return element("span", reach.seconds_out_of_touch ? "bad" : "", joined(parts, "; "));
}

function describeSetting(setting, summary) {
  const distances = linkDistances(setting);
  const parts = [
    counted(summary.robots.length, "robot"),
    `filter: ${setting.filter}`,
    `seed ${setting.seed}`,
    `Ds ${setting.safety_distance} m`,
  ];
  if (distances.length) parts.push(`Dc ${distances[0]}${distances.length > 1 ? ` to ${distances.at(-1)}` : ""} m`);
  if (setting.line_of_sight) parts.push("links need line of sight");
  if (setting.via !== null) parts.push(`messages via ${setting.via}`);
  write(byId("setting"), parts.join(" · "));
}

/** A click on it shows the worst moment. */
function constraintFigure(constraint, { worst, possible, limit, between, first_broken, t, hidden }, player) {
  if (hidden) {
    const first = `the rule first broke at ${seconds(first_broken)}`;
    const longest = `longest: ${metres(worst)}, ${constraint.name(...between)}`;
    return player.link(hiddenFigure(constraint, hidden, first, longest), first_broken);
  }
  const doubt =
    possible === null ? "; maybe worse" : Math.abs(possible - worst) > 5e-4 ? `; maybe ${metres(possible)}` : "";
  const margin = { distance: worst, limit, between, broken: first_broken !== null };
  return player.link(marginFigure(constraint, margin, ` at ${seconds(t)}${doubt}`), t);
}

/** Of one objective. A click on it shows its worst moment. */
function verdictOf({ verdict, margin, t, term, hidden, in_force }, player) {
  if (!in_force.length) return "never in force";
  const word = element("span", { held: "good", broken: "bad" }[verdict] ?? "warn", verdict);
  if (margin === null) return word;
  const least = `; least margin ${metres(margin)} at ${seconds(t)}, of `;
  const cut = hidden ? `; a wall cut link ${hidden.join("–")}` : "";
  return player.link(element("div", "", word, least, element("code", "", term), cut), t);
}

function waypointsFigure(robots) {
  const waypoints = sumOf(robots, (robot) => robot.waypoints);
  if (!waypoints) return null;
  const due = sumOf(robots, (robot) => robot.waypoints > 0 && robot.laps === null);
  const arrived = sumOf(robots, (robot) => robot.arrived !== null);
  const laps = sumOf(robots, (robot) => robot.laps ?? 0);
  const blocked = sumOf(robots, (robot) => robot.blocked_by.length > 0);
  return figure("Waypoints", `${sumOf(robots, reached)} of ${waypoints}`, [
    due && `${arrived} of ${due} robots arrived`,
    robots.some((robot) => robot.laps !== null) && `${counted(laps, "lap")} of loops`,
    blocked && `${blocked} blocked`,
  ]);
}

function touchFigure({ robots, reach, via }) {
  const apart = sumOf(robots, (robot) => robot.reach?.seconds_out_of_touch > 0);
  return figure(`In touch with ${via}`, shareInTouch(reach), [`${apart || "none"} ever out of touch`, hopsOf(reach)]);
}

function trafficFigures({ round_trip, loss_up, loss_down, intervention, barrier, guard }) {
  const lost = (share, what) => share !== null && `${percent(share)} of ${what} lost`;
  const changed = [`${percent(barrier)} by the barrier`, `${percent(guard)} by the guard`];
  return [
    figure("Mean round trip", milliseconds(round_trip), [lost(loss_up, "states"), lost(loss_down, "commands")]),
    figure("Commands changed", percent(intervention), changed),
  ];
}

function showFigures(summary, player) {
  const judged = Object.keys(CONSTRAINTS).filter((key) => summary[key]);
  const figures = judged.map((key) => constraintFigure(CONSTRAINTS[key], summary[key], player));
  figures.push(waypointsFigure(summary.robots));
  if (summary.reach && summary.reach.in_touch !== null) figures.push(touchFigure(summary));
  if (summary.traffic.round_trip !== null) figures.push(...trafficFigures(summary.traffic));
  byId("figures").append(...figures.filter(Boolean));
}

function outcomeOf(robot, { events, tolerance }) {
  const change = events.findLast(
    (event) => event.robot === robot.id && ["bystander", "added", "removed"].includes(event.kind),
  );
  const what = change?.kind === "bystander" ? "outside the team from" : `${change?.kind} by an operator at`;
  const note = change ? `${what} ${seconds(change.t)}` : "";
  const laps = robot.laps !== null && counted(robot.laps, "lap");
  const outcome = (text, className = "") => element("span", className, joined([laps, text, note], "; "));
  const blocked = robot.blocked_by.length ? `blocked by ${robot.blocked_by.join(" and ")}` : "";
  if (reached(robot) === robot.waypoints && robot.from_place > tolerance) {
    const away = `ended ${metres(robot.from_place)} ${robot.waypoints ? "away" : "from its place"}${blocked && ", " + blocked}`;
    return outcome(robot.waypoints ? `arrived at ${seconds(robot.arrived)}, but ${away}` : away, "warn");
  }
  if (robot.arrived !== null) return outcome(`arrived at ${seconds(robot.arrived)}`, "good");
  if (change?.kind === "removed") return outcome("", "warn");
  if (!robot.position) return outcome("no record", "bad");
  if (robot.waypoints && robot.from_goal === null) return outcome("not known: its record is missing", "warn");
  if (blocked) return outcome(blocked, "warn");
  if (robot.laps) return outcome("still looping", "good");
  return robot.waypoints ? outcome("still on its way", "warn") : outcome("has no waypoints");
}

/** Robots that did not reach every waypoint come first. */
function listRobots(team, summary) {
  const done = (robot) => reached(robot) === robot.waypoints && !robot.blocked_by.length;
  const routed = summary.via !== null;
  byId("touch").hidden = !routed;
  for (const robot of team.toSorted((a, b) => done(a) - done(b))) {
    const name = [swatch("", robot.colour), robot.id];
    const visits = `${reached(robot)} of ${robot.waypoints}`;
    const touch = routed ? [touchOf(robot)] : [];
    const length = `${robot.path_length.toFixed(2)}\u00a0m`;
    byId("robots").append(tableRow(name, visits, length, ...touch, outcomeOf(robot, summary)));
  }
}

/** The second of a violation's two may be an obstacle or a region. */
function violatorsOf({ constraint, between }, { regions }) {
  const ofRegion = constraint === "objective" && regions.some(([name]) => name === between[1]);
  return constraint === "clearance" || ofRegion ? [between[0]] : between;
}

function showScenes({ summary, out_of_touch, objectives }, setting, playback, team, player) {
  const scene = new Scene(byId("scene"), setting);
  const paths = new Scene(byId("paths"), setting);
  scene.include(playback.tracks.flat().filter(Boolean));
  paths.box = scene.box;
  const [left, bottom, right, top] = scene.box;
  const aspect = Math.min(Math.max((right - left) / (top - bottom) || 1, 1.15), 1.7);
  for (const { canvas, viewport } of [scene, paths]) {
    canvas.style.aspectRatio = aspect;
    canvas.parentNode.prepend(viewport.buttons());
  }

  paths.draw({
    set: objectives.at(-1)[1],
    robots: team.map(({ id, colour, radius }, i) => ({
      name: id,
      colour,
      radius,
      ...allWaypoints(team[i]),
      position: playback.tracks[i].findLast(Boolean),
      start: playback.tracks[i].find(Boolean),
      trail: playback.path(i, 0, player.length),
    })),
  });
  const outages = summary.faults.filter(({ kind, no_effect }) => OUTAGES.includes(kind) && !no_effect);
  const violations = violationsOf(summary);
  const gaps = summary.gaps.filter(({ robot }) => robot !== null);
  player.follow(scene.canvas, (t) => {
    const isNow = (start, end) => start <= t && t <= (end ?? Infinity);
    const down = outages.filter(({ start, end }) => isNow(start, end) && t !== end).map(({ target }) => target);
    const breaches = violations.filter((event) => isNow(event.t, event.until));
    const violators = new Set(breaches.flatMap((event) => violatorsOf(event, setting)));
    const apart = new Set(out_of_touch.filter(([, start, end]) => isNow(start, end)).map(([robot]) => robot));
    const unrecorded = new Set(gaps.filter(({ start, end }) => isNow(start, end)).map(({ robot }) => robot));
    const robots = team.map(({ id, colour, radius }, i) => ({
      name: id,
      colour,
      radius,
      position: playback.position(i, t) ?? (unrecorded.has(id) ? playback.lastPosition(i, t) : null),
      unknown: !playback.position(i, t),
      route: playback.route(i, t),
      goal: goalAt(team[i], t, playback.visited(i, t)),
      trail: playback.path(i, t - TRAIL_TIME, t),
      hollow: down.includes(id),
      violating: violators.has(id),
      outOfTouch: apart.has(id),
    }));
    const broken = Object.keys(CONSTRAINTS).filter((key) => t >= (summary[key]?.first_broken ?? Infinity));
    const note = down.includes("coordinator") ? "the coordinator is down" : "";
    scene.draw({ robots, t, broken, note, witness: playback.witness(t), set: valueAt(objectives, t) });
  });
  const key = byId("scene-key");
  key.append(...scene.key(objectives.map(([, set]) => set)));
  const robotDown = outages.some(({ target }) => target !== "coordinator");
  if (robotDown) key.append(keyEntry("ring", GREY, "killed, frozen or cut"));
  if (gaps.length) key.append(keyEntry("unknown", GREY, "unknown: where it was last recorded"));
  if (violations.length) key.append(keyEntry("violating", RED, "breaks a constraint"));
  byId("paths-key").append(
    keyEntry("dot", GREY, "start"),
    keyEntry("goal", GREY, "waypoint, filled once visited"),
    keyEntry("disc", GREY, "end"),
  );
}

/** Drawn anew for each width of the page, so that their text keeps its size. */
function showCharts(content, setting, player) {
  let width;
  const draw = () => {
    if (width === byId("distances").clientWidth) return;
    width = byId("distances").clientWidth;
    for (const id of ["margins", "barrier", "branches", "distances", "timeline", "network"])
      byId(id).replaceChildren();
    plotMargins(content, player);
    if (content.barrier) plotBarrier(content.barrier, player);
    plotDistances(content, setting, player);
    drawTimeline(content, player);
    plotNetwork(content, player);
  };
  draw();
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(byId("distances"));
}

const content = await pageData();
{
  const { setting, animation, summary } = content;
  const playback = new Playback(animation, setting.stations.length);
  const waypoints = new Map(setting.waypoints);
  const player = new Player(summary.seconds);
  const team = summary.robots.map((robot, index) => ({
    ...robot,
    colour: colourOf(index, summary.robots.length),
    goals: waypoints.get(robot.id) ?? [],
  }));
  const recorded = playback.times.length > 0;
  const flawless =
    summary.held && !summary.failure && summary.ending !== "coordinator lost" && !team.some(({ trouble }) => trouble);
  document.body.classList.toggle("empty", !recorded);
  byId("verdict").className = summary.verdict === "broken" ? "bad" : flawless ? "good" : "warn";
  describeSetting(setting, summary);
  const showObjectives = listObjectives(setting, (name) => [verdictOf(summary.objectives[name], player)]);
  player.follow(byId("objectives"), (t) => showObjectives(valueAt(content.objectives, t)));
  byId("barrier-section").hidden = !content.barrier;
  listRobots(team, summary);
  listEvents(content, player);
  countRowsInView();
  if (recorded) {
    showFigures(summary, player);
    showScenes(content, setting, playback, team, player);
    showCharts(content, setting, player);
    player.seek(0);
  }
}
