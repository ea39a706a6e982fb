// log B, and the branches that the guard relied on, from the `BarrierPlots` of barrier.py. Needs timeline.js.

const BRANCH_LANE = 30; // px: a line of text, and a bar under it

function plotBarrier({ step, log_b, zero, branches, left_out, problem }, player) {
  const parent = byId("barrier");
  if (problem) return addNote(parent, problem);
  const lines = [{ name: "the whole team's barrier", curve: log_b, show: ["mean"], colour: INK }];
  const chart = lineChart(parent, player, { title: "log B", unit: "", height: 170, lines, least: 0.5 });
  for (const [from, until] of zero) spanBar(chart, from, until, chart.bottom - 8, RED, "B is zero");
  if (zero.length) parent.firstChild.append(keyEntry("area", RED, "B is zero"));
  addNote(parent, `Sampled every ${+step.toPrecision(3)} s. It steps where a factor joins or leaves the product.`);

  const choices = new Map();
  for (const branch of branches) {
    const key = JSON.stringify([branch.objective, branch.choice]);
    choices.set(key, [...(choices.get(key) ?? []), branch]);
  }
  for (const terms of choices.values()) drawChoice(byId("branches"), terms, player);
  if (left_out) addNote(byId("branches"), `${left_out} more branches, which change no more often, are left out.`);
}

/** One OR or at-least-k: a lane for each of its terms. */
function drawChoice(parent, terms, player) {
  const [{ objective, choice }] = terms;
  const heading = [element("h3", "", "Relied on"), element("span", "", `${objective}: `, element("code", "", choice))];
  parent.append(element("div", "key", ...heading));
  const chart = timeChart(parent, EDGE.top + BRANCH_LANE * terms.length + EDGE.bottom, player);
  const letters = Math.floor((chart.right - EDGE.left) / LETTER);
  terms.forEach(({ term, relied_on }, lane) => {
    const top = EDGE.top + BRANCH_LANE * lane;
    const label = term.length > letters ? `${term.slice(0, letters - 1)}…` : term;
    svg(chart.plot, "text", { x: EDGE.left + 2, y: top + 11 }, label);
    svg(chart.plot, "line", { class: "grid", x1: EDGE.left, x2: chart.right, y1: top + 19, y2: top + 19 });
    for (const [from, until] of relied_on) spanBar(chart, from, until, top + 15, colourOf(lane, terms.length), term);
  });
}

function spanBar({ plot, x }, from, until, y, fill, text) {
  const bar = svg(plot, "rect", { x: x(from), y, width: Math.max(x(until) - x(from), 1), height: 8, fill });
  svg(bar, "title", {}, `${seconds(from)} to ${seconds(until)}: ${text}`);
}
