// Objectives and regions, for both pages. A `set` is an ObjectiveSet of messages.py. Needs dom.js and geometry.js.

const REGION = "#0f93a8";
const HATCH = 7; // px between the stripes of a closed region
const STATE_TONES = { "in force": "good", "in force, to be released": "good", pending: "warn" };

/** How a region is drawn: the first of these that an objective gives it. */
const REGION_LOOKS = {
  closed: { colour: RED, fill: "30", hatched: true, word: "closed", key: "closed to all" },
  closing: { colour: AMBER, fill: "20", hatched: true, dash: [5, 4], word: "closing", key: "closing" },
  used: { colour: REGION, fill: "1c", key: "region" },
  awaited: { colour: AMBER, fill: "20", dash: [5, 4], key: "region of a pending objective" },
  unused: { colour: GREY, dash: [5, 4], key: "region not in use" },
};

const setAtStart = ({ objectives }) => ({
  in_force: objectives.filter(({ active }) => active).map(({ name }) => name),
  pending: [],
  leaving: [],
});

function objectiveState(name, { in_force, pending, leaving }) {
  if (leaving.some(([each]) => each === name)) return "in force, to be released";
  return in_force.includes(name) ? "in force" : pending.includes(name) ? "pending" : "not in force";
}

/** The link distances of the objectives that are in force or pending, or without a `set` of all. Shortest first. */
function linkDistances({ objectives }, set) {
  const applying = objectives.filter(({ name }) => !set || [...set.in_force, ...set.pending].includes(name));
  return [...new Set(applying.flatMap(({ link_distances }) => link_distances))].sort((a, b) => a - b);
}

/** Each region's name and shape, with its look under this set. */
function regionsUnder({ regions, objectives }, { in_force, pending }) {
  const named = (names, key) =>
    new Set(objectives.filter(({ name }) => names.includes(name)).flatMap((objective) => objective[key]));
  const looks = [
    [named(in_force, "closes"), REGION_LOOKS.closed],
    [named(pending, "closes"), REGION_LOOKS.closing],
    [named(in_force, "regions"), REGION_LOOKS.used],
    [named(pending, "regions"), REGION_LOOKS.awaited],
  ];
  return regions.map(([name, shape]) => ({
    name,
    shape,
    look: looks.find(([names]) => names.has(name))?.[1] ?? REGION_LOOKS.unused,
  }));
}

/** A key to the looks that regions have under any of these sets. */
function regionKey(setting, sets) {
  const looks = new Set(sets.flatMap((set) => regionsUnder(setting, set).map(({ look }) => look)));
  const shapeOf = ({ hatched, dash }) => joined(["region", hatched && "hatched", dash && "broken-line"], " ");
  return Object.values(REGION_LOOKS)
    .filter((look) => looks.has(look))
    .map((look) => keyEntry(shapeOf(look), look.colour, look.key));
}

function drawRegion(scene, { shape, look: { colour, fill, hatched, dash = [] } }) {
  const { pen } = scene;
  const { polygon, line, center, radius } = shape;
  pen.save();
  pen.setLineDash(dash);
  pen.beginPath();
  if (center) pen.arc(...scene.place(center), radius * scene.scale, 0, 2 * Math.PI);
  else scene.trace(line ?? [...polygon, polygon[0]]);
  scene.paint(!line && fill && colour + fill, colour, line && hatched ? 4 : 1.5);
  if (hatched && !line) {
    const [left, top, right, bottom] = boxInView(scene, shape);
    pen.clip();
    pen.setLineDash([]);
    pen.beginPath();
    for (let x = left - (bottom - top); x < right; x += HATCH) {
      pen.moveTo(x, bottom);
      pen.lineTo(x + bottom - top, top);
    }
    scene.paint(null, colour, 1.2);
  }
  pen.restore();
}

/** The part in view of the box round a shape, in px. */
function boxInView(scene, shape) {
  const box = enclose(outlineOf(shape).map((corner) => scene.place(corner)));
  return box.map((side, k) => (k < 2 ? Math.max : Math.min)(side, scene.area[k]));
}

/** At the top of its box, where robots seldom are; or lower, if there is no room. */
function labelRegion(scene, { name, shape, look }, labels) {
  const [left, top, right, bottom] = boxInView(scene, shape);
  if (left > right || top > bottom) return;
  const text = look.word ? `${shortened(name)} (${look.word})` : shortened(name);
  [top, bottom, (top + bottom) / 2].some((y) => labels.place(text, [(left + right) / 2, y], 2, look.colour));
}

/** Fills the page's table, with `more` cells for each. Returns the function that shows their states under a set. */
function listObjectives({ objectives }, more = () => []) {
  byId("objectives-section").hidden = !objectives.length;
  const states = objectives.map(() => element("span", ""));
  objectives.forEach(({ name, rule }, k) => {
    const words = [element("b", "", name), " ", element("code", "", rule)];
    byId("objectives").append(tableRow(words, states[k], ...more(name)));
  });
  return (set) =>
    objectives.forEach(({ name }, k) => write(states[k], objectiveState(name, set), STATE_TONES[objectiveState(name, set)] ?? ""));
}
