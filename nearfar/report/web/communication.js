// The graph of `communication`. Its edges are arcs, so that a straight link between the same robots does not hide one.

const HEARS = "#9b30d9";
const BOW = 0.12; // of an edge's length, by which its middle stands to the right of the straight line

function communicationKey(communication) {
  if (!communication) return [];
  const edges = communication.phases.flatMap(([, own]) => own ?? [[]]);
  const has = (oneWay) => edges.some((edge) => Boolean(edge[2]) === oneWay);
  return [
    has(false) && keyEntry("arc", HEARS, "communication: each hears the other"),
    has(true) && keyEntry("arc arrow", HEARS, "communication: one way, to the robot that hears"),
  ].filter(Boolean);
}

/** The edges that carry at `t`, each as the positions of its ends and whether it is one-way. Null if too many. */
function edgesAt({ phases, range }, robots, t) {
  const [, edges] = phases.findLast(([at]) => at <= Math.max(t, 0));
  const places = new Map(robots.map(({ name, position }) => [name, position]));
  // In the robots' order, or an arc would change sides when its ends pass each other.
  const rows = new Map([...places.values()].map((position, row) => [position, row]));
  const inOrder = (pair) => pair.sort((a, b) => rows.get(a) - rows.get(b));
  if (!edges) return pairsWithin([...rows.keys()], range, MOST_LINKS)?.map(inOrder);
  return edges
    .map(([sender, receiver, oneWay]) => [places.get(sender), places.get(receiver), oneWay])
    .filter(([a, b]) => a && b && distanceBetween(a, b) <= (range ?? Infinity));
}

function drawCommunication(scene, robots, t) {
  const { pen } = scene;
  const edges = edgesAt(scene.setting.communication, robots, t);
  if (!edges) return scene.text("too many communication edges to draw", GUTTER.left + 6, scene.height - 24, "left");
  const width = Math.min(Math.max(scene.radius / 8, 0.6), 1.8);
  const arrows = [];
  pen.beginPath();
  for (const [from, to, oneWay] of edges) {
    const [x, y] = scene.place(from);
    const [dx, dy] = scene.place(to).map((px, axis) => px - [x, y][axis]);
    const beside = (share) => [x + dx / 2 - share * dy, y + dy / 2 + share * dx];
    pen.moveTo(x, y);
    pen.quadraticCurveTo(...beside(2 * BOW), x + dx, y + dy);
    if (oneWay) arrows.push([beside(BOW), Math.atan2(dy, dx)]);
  }
  scene.paint(null, HEARS, width);
  for (const [middle, heading] of arrows) {
    scene.traceOnCircle(middle, 2 + 4 * width, [heading, heading + 2.5, heading - 2.5]);
    scene.paint(HEARS);
  }
}
