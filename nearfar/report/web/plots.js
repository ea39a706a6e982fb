// Which curves the report plots. Needs chart.js.

const addNote = (parent, text) => parent.append(element("p", "note", text));

/** A line that passes through the least and the greatest value of each bin. */
const rangeLine = (name, curve, colour) => ({ name, curve, colour, show: ["low", "high"] });

/** Each objective's, while it is in force. */
function plotMargins({ summary, margins }, player) {
  for (const [name, curve] of margins) {
    const { t, margin } = summary.objectives[name];
    lineChart(byId("margins"), player, {
      title: "Margin",
      unit: " m",
      height: 130,
      least: 0.01,
      lines: [rangeLine(name, curve, REGION)],
      limits: [{ name: "broken below", value: 0, sign: -1 }],
      marks: margin === null ? [] : [{ t, worst: margin }],
    });
  }
}

function plotDistances({ summary, curves, pairs }, setting, player) {
  const parent = byId("distances");
  const { separation, clearance } = summary;
  // Links of several lengths have no one limit, and the rule's margin is plotted instead.
  const lengths = setting.objectives.find(({ name }) => name === "connectivity")?.link_distances;
  const connectivity = lengths?.length === 1 ? summary.connectivity : null;
  const safety = setting.safety_distance;
  const chart = (title, height, parts) => lineChart(parent, player, { title, height, unit: " m", ...parts });
  const needed = rangeLine("longest link needed", connectivity && curves.connectivity, INK);
  const linkLimit = { name: "Dc", value: connectivity?.limit, sign: 1 };
  if (summary.robots.some(({ radius }) => radius !== safety / 2)) {
    chart("Least gap", 240, gapsBetweenBodies(summary, curves, safety));
    chart("Links", 140, { lines: [needed], limits: [linkLimit], marks: [connectivity] });
    return;
  }
  const each = pairs.map(([a, b, curve], index) => rangeLine(`${a}–${b}`, curve, colourOf(index, pairs.length)));
  const closest = rangeLine("closest pair", curves.separation, BLUE);
  const lines = each.length ? [...each, { ...needed, width: 2.5, shape: "dashed" }] : [closest, needed];
  const limits = [{ name: "Ds", value: safety, sign: -1 }];
  if (connectivity) limits.push({ ...linkLimit, sign: each.length > 1 ? 0 : 1 });
  chart("Between centres", 270, { lines, limits, marks: [separation, connectivity].filter(Boolean) });
  if (each.length > 1 && connectivity) {
    addNote(parent, "A pair may pass Dc while the rule holds without it. The longest link needed may not.");
  }
  chart("Clearance", 140, {
    lines: [rangeLine("from the nearest wall or obstacle", curves.clearance, GREEN)],
    limits: [{ name: "Ds/2", value: safety / 2, sign: -1 }],
    marks: [clearance],
  });
  if (!parent.children.length) addNote(parent, "One robot on an open floor has no distance to keep.");
}

/** Robots of several sizes share no limit on the distance of their centres, so this is the room between bodies. */
function gapsBetweenBodies({ separation, clearance }, curves, safety) {
  const less = (curve, by) => curve && { ...curve, low: curve.low.map((value) => value && value - by) };
  return {
    lines: [
      { name: "between two bodies", curve: less(curves.separation, safety), show: ["low"], colour: BLUE },
      { name: "to a wall or obstacle", curve: less(curves.clearance, safety / 2), show: ["low"], colour: GREEN },
    ],
    limits: [{ name: "touching", value: 0, sign: -1 }],
    marks: [separation, clearance].filter(Boolean).map(({ t, worst, limit }) => ({ t, worst: worst - limit })),
  };
}

function plotNetwork({ summary, curves }, player) {
  const parent = byId("network");
  const share = { unit: "%", factor: 100, height: 120, least: 0.1 };
  const line = (name, key, colour, column = "mean") => ({ name, curve: curves[key], show: [column], colour });
  lineChart(parent, player, {
    title: "Round trip",
    unit: " ms",
    factor: 1000,
    height: 120,
    least: 0.03,
    lines: [line("slowest robot", "slowest", GREY, "high"), line("mean", "round_trip", BLUE)],
  });
  lineChart(parent, player, {
    title: "Messages missing",
    ...share,
    lines: [
      line("states, to the coordinator", "loss_up", BLUE),
      line("commands, to robots that are heard", "loss_down", AMBER),
    ],
  });
  lineChart(parent, player, {
    title: "Commands changed",
    ...share,
    lines: [line("by the barrier", "barrier", GREEN), line("by the guard", "guard", RED)],
  });
  if (!parent.children.length) addNote(parent, "The coordinator recorded no commands.");
  const dropped = Object.entries(summary.traffic.dropped).map(([cause, count]) => `${count} ${cause}`);
  write(byId("dropped"), dropped.length ? `Messages refused: ${dropped.join(", ")}.` : "");
}
