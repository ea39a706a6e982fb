// SVG charts against the run's time. All share the player's cursor. Needs dom.js and geometry.js.

const EDGE = { left: 74, right: 14, top: 8, bottom: 22 }; // px round the plot, the same in all so that times line up

function svg(parent, tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return parent.appendChild(node);
}

/** The function that turns a time into px, for a chart as wide as `parent`. */
function timeScale(parent, { length }) {
  const span = parent.clientWidth - EDGE.left - EDGE.right;
  return (t) => EDGE.left + span * Math.min(Math.max(t / (length || 1), 0), 1);
}

/** An empty chart with its time axis. */
function timeChart(parent, height, player) {
  const width = parent.clientWidth;
  const length = player.length || 1;
  const right = width - EDGE.right;
  const bottom = height - EDGE.bottom;
  const root = svg(parent, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}` });
  const x = timeScale(parent, player);
  for (const t of roundValues(0, length, width / 90)) {
    svg(root, "line", { class: "grid", x1: x(t), x2: x(t), y1: EDGE.top, y2: bottom });
    svg(root, "text", { x: x(t), y: bottom + 15, "text-anchor": "middle" }, `${t} s`);
  }
  const plot = svg(root, "g", {});
  const cursor = svg(root, "line", { class: "cursor", y1: EDGE.top, y2: bottom });
  player.follow(root, (t) => cursor.setAttribute("transform", `translate(${x(t)})`));
  root.onpointerdown = root.onpointermove = ({ buttons, clientX }) => {
    const box = root.getBoundingClientRect();
    const at = ((clientX - box.left) * width) / box.width;
    if (buttons === 1) player.seek((length * (at - EDGE.left)) / (right - EDGE.left));
  };
  root.onclick = () => player.reveal();
  return { plot, x, right, bottom };
}

/**
 * A line is { name, curve, show, colour, width, shape }. `show` names the columns of the curve that
 * it passes through in each bin. A limit is { name, value, sign }, shaded above for sign 1 and below for -1.
 */
function lineChart(parent, player, { title, unit, factor = 1, height, lines, limits = [], marks = [], least }) {
  lines = lines.filter((line) => line.curve);
  if (!lines.length) return;
  const key = parent.appendChild(element("div", "key", ...(title ? [element("h3", "", title)] : [])));
  const chart = timeChart(parent, height, player);
  const { plot, x, right, bottom } = chart;
  const values = [...lines.flatMap(({ curve, show }) => show.flatMap((column) => curve[column])), least ?? 0];
  const high = 1.08 * Math.max(...values, ...limits.map(({ value }) => 1.05 * value));
  const low = Math.min(...values, 0);
  const y = (value) => bottom - ((bottom - EDGE.top) * (value - low)) / (high - low);

  for (const value of roundValues(low * factor, high * factor, height / 42)) {
    const level = y(value / factor);
    svg(plot, "line", { class: "grid", x1: EDGE.left, x2: right, y1: level, y2: level });
    svg(plot, "text", { x: EDGE.left - 8, y: level + 4, "text-anchor": "end" }, `${value}${unit}`);
  }
  for (const { name, value, sign } of limits) {
    const [from, to] = sign > 0 ? [EDGE.top, y(value)] : [y(value), bottom];
    const beyond = { x: EDGE.left, y: from, width: right - EDGE.left, height: to - from, fill: RED, opacity: 0.05 };
    if (sign) svg(plot, "rect", beyond);
    svg(plot, "line", { class: "limit", x1: EDGE.left, x2: right, y1: y(value), y2: y(value) });
    svg(plot.parentNode, "text", { class: "bad", x: EDGE.left + 4, y: y(value) - 4 }, `${name} ${value}`);
  }
  const paths = lines.map(({ name, curve, show, colour, width = 1.5, shape = "line" }) => {
    const style = { stroke: colour, "stroke-width": width, "stroke-dasharray": shape === "dashed" ? "5 5" : "none" };
    const path = svg(plot, "path", { d: pathData(curve, show, x, y), ...style });
    const entry = key.appendChild(keyEntry(shape, colour, name));
    entry.onpointerenter = () => paths.forEach((other) => other.classList.toggle("faint", other !== path));
    entry.onpointerleave = () => paths.forEach((other) => other.classList.remove("faint"));
    return path;
  });
  for (const { t, worst } of marks) {
    const ring = svg(plot, "circle", { cx: x(t), cy: y(worst), r: 4, fill: "white", stroke: INK, "stroke-width": 1.5 });
    svg(ring, "title", {}, `${metres(worst)} at ${seconds(t)}`);
  }
  return chart;
}

/** The SVG path of a curve, with a gap wherever nothing is known. */
function pathData(curve, show, x, y) {
  return curve.mean
    .map((mean, k) => {
      if (mean === null) return "";
      const before = curve.mean[k - 1] ?? null;
      const columns = mean < before ? show.toReversed() : show;
      const points = columns.map((column, index) => {
        const t = (k + (index + 0.5) / show.length) * curve.step;
        return `${x(t).toFixed(1)},${y(curve[column][k]).toFixed(1)}`;
      });
      return (before === null ? `M${points[0]}L` : "L") + points.join("L");
    })
    .join("");
}
