// Faults as bars and events as marks, in one lane for each kind. Needs chart.js.

const LANE = 22; // px
const LETTER = 6.5; // px, about, to judge whether a label fits
const MOST_ROWS = 8; // of one lane, for bars that overlap
const OUTLINE = { stroke: "white", "stroke-width": 0.5 }; // separates bars that touch
const FAULT_COLOURS = { cut: AMBER, kill: RED, freeze: BLUE, shove: "#9350b8", motors: GREY };
const EVENT_LANES = [
  ["silent", GREY, ["silent"]],
  ["trouble", RED, ["trouble", "strayed", "outside", "turned away", "deposed"]],
  ["filter", AMBER, ["filter"]],
  ["recovered", GREEN, ["recovered", "restarted"]],
  ["team", INK, ["bystander", "added", "removed", "park"]],
  ["refused", RED, ["refused"]],
  ["goto", BLUE, ["goto"]],
  ["graph", "#9350b8", ["graph", "switch"]],
  ["blocked", AMBER, ["blocked", "no way", "no route", "way", "alone"]],
];

const violationsOf = ({ events }) => events.filter(({ kind }) => kind === "violation");

/** A planned fault on one target, for as long as it really lasted. One that had no effect is shown as planned. */
function faultEntry({ kind, target, at, until, start, end, no_effect }, { faults, summary }) {
  const plan = faults.find((fault) => fault.kind === kind && fault.at === at && fault.targets.includes(target));
  const detail = kind === "motors" ? `${Math.round(100 * plan.scale)}%` : plan?.direction;
  const label = target + (detail && detail !== "both" ? ` (${detail})` : "");
  const text = kind === "stop" ? kind : `${kind} ${label}`;
  const [from, to] = no_effect ? [at, until] : [start, end];
  const span = { at: from, until: kind === "shove" ? from : (to ?? summary.seconds) };
  return no_effect ? { ...span, label: text, text: `${text} had no effect: ${no_effect}` } : { ...span, label, text };
}

/** The times for which each objective was in one list of the set. None if the objectives never changed. */
function objectiveEntries({ objectives, summary }, list, words) {
  if (objectives.length === 1) return [];
  return objectives.flatMap(([at, set], k) =>
    set[list]
      .filter((name) => !objectives[k - 1]?.[1][list].includes(name))
      .map((name) => {
        const until = objectives.slice(k).find(([, later]) => !later[list].includes(name))?.[0] ?? summary.seconds;
        return { at, until, label: shortened(name), text: `objective ${name} is ${words}` };
      }),
  );
}

/** Each lane is [name, colour, entries], and an entry is { at, until, label, text }. */
function lanesOf(content) {
  const { summary, out_of_touch } = content;
  const { events, seconds: end } = summary;
  const played = (wanted) => summary.faults.filter(wanted).map((fault) => faultEntry(fault, content));
  const planned = Object.entries(FAULT_COLOURS).map(([kind, colour]) => [
    kind,
    colour,
    played((fault) => fault.kind === kind && !fault.no_effect),
  ]);
  const ofKinds = (kinds) => events.filter(({ kind }) => kinds.includes(kind));
  const resumes = ofKinds(["resume"]).map(({ t }) => t);
  const stops = ofKinds(["stop"]).map(({ t, text }) => ({ at: t, until: resumes.find((at) => at >= t) ?? end, text }));
  const happened = EVENT_LANES.map(([name, colour, kinds]) => {
    const labelOf = (event) => (name === "graph" || name === "team" ? eventText(event) : event.robot);
    const marks = ofKinds(kinds).map((event) => ({ at: event.t, label: labelOf(event), text: eventText(event) }));
    return [name, colour, marks];
  });
  const arrivals = summary.robots
    .filter(({ arrived }) => arrived !== null)
    .map(({ id, arrived }) => ({ at: arrived, label: id, text: `robot ${id} arrived` }));
  const breaches = violationsOf(summary).map((event) => ({
    at: event.t,
    until: event.until,
    label: { clearance: event.robot, objective: event.objective }[event.constraint] ?? event.between.join("–"),
    text: eventText(event),
  }));
  const outOfTouch = out_of_touch.map(([id, at, until]) => ({
    at,
    until,
    label: id,
    text: `robot ${id} had no path to ${summary.via}`,
  }));
  const gaps = (wanted) =>
    summary.gaps
      .filter(({ settled }) => settled === wanted)
      .map(({ robot, start, end: until, missing }) => ({
        at: start,
        until: until ?? end,
        label: robot ?? "coordinator",
        text: `${robot ?? "coordinator"}: ${missing}`,
      }));
  return [
    ["broken", RED, breaches],
    ["unproven", AMBER, gaps(false)],
    ["filled in", GREY, gaps(true)],
    ["pending", AMBER, objectiveEntries(content, "pending", "pending")],
    ["in force", REGION, objectiveEntries(content, "in_force", "in force")],
    ...planned,
    ["no effect", GREY, played((fault) => fault.no_effect)],
    ["stop", RED, stops],
    ["no path", "#c2478b", outOfTouch],
    ...happened,
    ["arrived", GREEN, arrivals],
  ].filter(([, , entries]) => entries.length);
}

const labelWidth = (label) => (label ? LETTER * label.length + 8 : 0);

/** A lane's entries in rows, so that bars and their labels overlap as little as they can. Marks share one row. */
function rowsOf(entries, x) {
  const rows = [];
  for (const entry of entries.toSorted((a, b) => a.at - b.at)) {
    const { at, until = at, label } = entry;
    let row = "until" in entry ? rows.find(({ taken }) => taken <= x(at)) : rows[0];
    if (!row && rows.length < MOST_ROWS) rows.push((row = { entries: [], end: 0 }));
    row ??= rows.reduce((a, b) => (b.end < a.end ? b : a));
    const covered = "until" in entry && row.end > x(at);
    row.entries.push(covered ? { ...entry, label: "" } : entry);
    row.end = Math.max(row.end, x(until)); // px, of its bars
    row.taken = row.end + (labelWidth(label) < x(until) - x(at) ? 0 : labelWidth(label) + 4); // and of the last label
  }
  return rows.map((row) => row.entries);
}

function drawTimeline(content, player) {
  const parent = byId("timeline");
  const x = timeScale(parent, player);
  const rows = lanesOf(content).flatMap(([name, fill, entries]) =>
    rowsOf(entries, x).map((row, index) => [index ? "" : name, fill, row]),
  );
  if (!rows.length) return;
  const { plot, right } = timeChart(parent, EDGE.top + LANE * rows.length + EDGE.bottom, player);
  rows.forEach(([name, fill, entries], row) => {
    const middle = EDGE.top + LANE * (row + 0.5);
    svg(plot, "line", { class: "grid", x1: EDGE.left, x2: right, y1: middle, y2: middle });
    svg(plot, "text", { x: EDGE.left - 8, y: middle + 4, "text-anchor": "end" }, name);
    entries.forEach(({ at, until = at, label: own, text }, index) => {
      const left = x(at);
      const width = Math.max(x(until) - left, 3);
      const bar = svg(plot, "rect", { x: left, y: middle - 8, width, height: 16, rx: 1.5, fill, ...OUTLINE });
      bar.onclick = () => player.seek(Math.min(Math.max(player.t, at), until)); // it may be drawn wider than it lasted
      svg(bar, "title", {}, `${seconds(at)}${until > at ? ` to ${seconds(until)}` : ""}: ${text}`);
      if (!own) return;
      const covered = until > at ? 0 : index - entries.findIndex((entry) => x(entry.at) > left - width);
      const label = covered ? `${own} and ${covered} more` : own;
      const next = entries[index + 1] ? x(entries[index + 1].at) : right + EDGE.right;
      if (labelWidth(label) < Math.min(width, next - left))
        svg(plot, "text", { class: "inside", x: left + 4, y: middle + 4 }, label);
      else if (left + width + labelWidth(label) < next)
        svg(plot, "text", { x: left + width + 4, y: middle + 4 }, label);
    });
  });
}

function listEvents({ summary, most_events, violations }, player) {
  const words = (event) =>
    event.kind in FAULT_COLOURS ? `${event.kind} of ${event.robot} ${event.text}` : eventText(event);
  const events = summary.events.filter(({ kind }) => kind !== "joined");
  const counts = new Map();
  for (const event of events) {
    const text = element("span", event.kind === "violation" ? "bad" : "", words(event) || event.kind);
    counts.set(event.kind, (counts.get(event.kind) ?? 0) + 1);
    byId("events").append(player.link(tableRow(seconds(event.t), text), event.t));
  }
  const shown = counts.get("violation") ?? 0;
  counts.delete("violation");
  const parts = [
    counted(events.length, "event") + (shown ? `, with ${counted(shown, "violation")}` : ""),
    violations > shown && `those are the first of the ${violations} in summary.json`,
    Math.max(...counts.values()) >= most_events && `past ${most_events} of a kind, some are left out`,
  ];
  write(byId("event-count"), joined(parts, "; "));
  byId("event-count").parentNode.open = shown > 0;
}
