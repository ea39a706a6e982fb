// Which curves the report plots. Needs chart.js.

const BOTH_EXTREMES = ["low", "high"];

function plotDistances({ stage, summary, curves, pairs }, player) {
  const parent = byId("distances");
  const { separation, connectivity, clearance } = summary;
  if (summary.robots.some(({ radius }) => radius !== stage.safety_distance / 2))
    return plotGaps(stage, summary, curves, player);
  const each = pairs.map(([a, b, curve], index) => ({
    name: `${a}–${b}`,
    curve,
    show: BOTH_EXTREMES,
    colour: colourOf(index, pairs.length),
  }));
  const closest = { name: "closest pair", curve: curves.separation, show: BOTH_EXTREMES, colour: BLUE };
  const needed = { name: "longest link needed", curve: curves.connectivity, show: BOTH_EXTREMES, colour: INK };
  const limits = [{ name: "Ds", value: stage.safety_distance, sign: -1 }];
  if (connectivity) limits.push({ name: "Dc", value: stage.link_distance, sign: each.length > 1 ? 0 : 1 });
  const lines = each.length ? [...each, { ...needed, width: 2.5, shape: "dashed" }] : [closest, needed];
  lineChart(parent, player, {
    title: "Between centres",
    unit: " m",
    height: 270,
    lines,
    limits,
    marks: [separation, connectivity].filter(Boolean),
  });
  if (each.length > 1 && connectivity) {
    parent.append(
      element("p", "note", "A pair may pass Dc while the rule holds without it. The longest link needed may not."),
    );
  }
  lineChart(parent, player, {
    title: "Clearance",
    unit: " m",
    height: 140,
    marks: [clearance],
    lines: [{ name: "from the nearest wall or obstacle", curve: curves.clearance, show: BOTH_EXTREMES, colour: GREEN }],
    limits: [{ name: "Ds/2", value: stage.safety_distance / 2, sign: -1 }],
  });
  if (!parent.children.length)
    parent.append(element("p", "note", "One robot on an open floor has no distance to keep."));
}

/** Robots of several sizes share no limit, so this is the room that is left between bodies. */
function plotGaps(stage, { separation, connectivity, clearance }, curves, player) {
  const parent = byId("distances");
  const limits = [{ name: "touching", value: 0, sign: -1 }];
  const less = (curve, by) => curve && { ...curve, low: curve.low.map((value) => value && value - by) };
  const lines = [
    { name: "between two bodies", curve: less(curves.separation, stage.safety_distance), show: ["low"], colour: BLUE },
    {
      name: "to a wall or obstacle",
      curve: less(curves.clearance, stage.safety_distance / 2),
      show: ["low"],
      colour: GREEN,
    },
  ];
  const marks = [separation, clearance]
    .filter(Boolean)
    .map((margin) => ({ ...margin, worst: margin.worst - margin.limit }));
  lineChart(parent, player, { title: "Least gap", unit: " m", height: 240, lines, limits, marks });
  lineChart(parent, player, {
    title: "Links",
    unit: " m",
    height: 140,
    marks: [connectivity],
    lines: [{ name: "longest link needed", curve: curves.connectivity, show: BOTH_EXTREMES, colour: INK }],
    limits: [{ name: "Dc", value: stage.link_distance, sign: 1 }],
  });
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
  if (!parent.children.length) parent.append(element("p", "note", "The coordinator recorded no commands."));
  const dropped = Object.entries(summary.traffic.dropped).map(([cause, count]) => `${count} ${cause}`);
  write(byId("dropped"), dropped.length ? `Messages refused: ${dropped.join(", ")}.` : "");
}
