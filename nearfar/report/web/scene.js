// The floor from above, for the report and the live page alike. Needs the scripts before it in bundle.py.
//
// A view is { robots, t, witness, set, broken, note }. The witness is pairs of indices into robots and then the stations.
// The time `t` says which communication graph is in force; without it, none is drawn.
// The `set` says which objectives apply; without one, regions are as at the start.
// `broken` lists the constraints whose breaches are marked in red; between sparse frames, interpolation can fake one.
// A robot is { name, colour, position, radius, goal, hollow, unknown, violating, outOfTouch, claim, trail, route, start,
// waypoints, visited }, most of it optional. One that is `unknown` is drawn where it was last known to be.

const MOST_LINKS = 20000; // in range; more would only be a grey sheet
const SMALL_TEAM = 12; // robots, up to which each has a line to its goal
const MOST_LABELS = 40; // robots in view, up to which a name that is too long for its disc stands beside it
const FLOOR = "#fafbfc";
const OUTSIDE = "#e9ecf0"; // of the arena; also the grid
const LINK = "#b4bfcb";
const CLAIM = "#fbd98e";
const SOLID = "#cdd3da";
const UNKNOWN = "#dfe3e8";
const WALLED_OFF = "#e58fa0";
const GUTTER = { left: 34, bottom: 18 }; // px for the axes' numbers

class Scene {
  constructor(canvas, setting) {
    Object.assign(this, { canvas, setting, pen: canvas.getContext("2d"), view: { robots: [] } });
    this.map = setting.map && new FloorMap(setting.map);
    this.isCut = setting.line_of_sight ? cutTest(setting.obstacles, this.map) : () => false;
    this.stations = setting.stations.map(([name, position]) => ({ name, position }));
    const corners = [...setting.obstacles, ...setting.regions.map(([, shape]) => shape)].flatMap(outlineOf);
    this.walls = setting.arena ?? this.map?.outline;
    const floor = this.walls ?? [...corners, ...setting.waypoints.flatMap(([, all]) => all)];
    this.box = enclose([...setting.starts, ...setting.stations.map(([, at]) => at), ...floor]);
    this.prefix = sharedPrefix(setting.waypoints.map(([name]) => name));
    this.viewport = new Viewport(canvas, 4 * setting.radii[0], () => this.draw(this.view));
    new ResizeObserver(() => this.draw(this.view)).observe(canvas);
    canvas.onpointermove = ({ offsetX, offsetY }) => {
      const away = (position) => distanceBetween(this.place(position), [offsetX, offsetY]);
      const near = (node) => node.position && away(node.position) < this.size(node) + 2;
      const robot = this.view.robots.find(near);
      const station = this.stations.find(near);
      canvas.title = robot ? `robot ${robot.name}` : station ? `station ${station.name}` : "";
    };
  }

  /** A floor without walls reaches as far as robots have been. */
  include(positions) {
    if (!this.walls) this.box = enclose(positions, this.box);
  }

  /** The entries of a key to what `draw` shows under any of these sets of objectives. */
  key(sets) {
    const { radii } = this.setting;
    const distances = linkDistances(this.setting);
    const inRange = distances.length > 1 ? "in range of the shortest link that applies" : "in range";
    const across = [...new Set([2 * radii[0], 2 * radii.at(-1)])].join(" to ");
    const links = [keyEntry("thin", LINK, inRange), keyEntry("line", INK, "witness: links relied on")];
    if (this.setting.line_of_sight) links.push(keyEntry("dotted", WALLED_OFF, "in range, but cut by a wall"));
    if (this.stations.length) links.push(keyEntry("square", INK, "station"));
    if (this.setting.via !== null) links.push(keyEntry("halo", RED, `out of touch with ${this.setting.via}`));
    const robot = keyEntry("disc", GREY, `robot${this.prefix && ` ${shortened(this.prefix)}…`}, ${across} m across`);
    const route = this.setting.planned ? [keyEntry("dashed", GREY, "planned route")] : [];
    const regions = regionKey(this.setting, sets);
    const edges = [...(distances.length ? links : []), ...communicationKey(this.setting.communication)];
    return [robot, keyEntry("goal", GREY, "goal"), ...route, ...edges, ...regions];
  }

  draw(view) {
    this.view = view;
    if (!this.fit()) return;
    const robots = view.robots.filter((robot) => robot.position);
    const small = view.robots.length <= SMALL_TEAM;
    const set = view.set ?? setAtStart(this.setting);
    const regions = regionsUnder(this.setting, set);
    const distances = linkDistances(this.setting, set);
    this.drawFloor();
    for (const region of regions) drawRegion(this, region);
    for (const robot of robots) if (robot.claim?.length) this.shape(hull(robot.claim), this.size(robot) + 1.5, CLAIM);
    for (const robot of robots) this.drawPaths(robot, small);
    if (view.witness && distances.length) this.drawLinks(view, robots, distances);
    if (this.setting.communication && view.t !== undefined) drawCommunication(this, robots, view.t);
    for (const station of this.stations) this.drawStation(station);
    for (const robot of robots) this.drawRobot(robot);
    const tooNear = view.broken?.includes("separation") ? this.tooNear(robots) : new Set();
    for (const robot of robots) {
      if (robot.violating || tooNear.has(robot)) this.circle(robot.position, this.size(robot) + 2, null, RED, 2.5);
    }
    this.drawLabels(robots, regions, view.note);
  }

  radiusOf({ radius }) {
    return radius || this.setting.safety_distance / 2;
  }

  /** A robot's radius in px. */
  size(robot) {
    return Math.max(this.scale * this.radiusOf(robot), 1.5);
  }

  tooNear(robots) {
    const at = new Map(robots.map((robot) => [robot.position, robot]));
    const widest = robots.reduce((most, robot) => Math.max(most, this.radiusOf(robot)), 0);
    const overlap = ([a, b]) => distanceBetween(a, b) <= this.radiusOf(at.get(a)) + this.radiusOf(at.get(b));
    const pairs = pairsWithin([...at.keys()], 2 * widest, MOST_LINKS)?.filter(overlap) ?? [];
    return new Set(pairs.flat().map((point) => at.get(point)));
  }

  /** Clear the canvas and choose the scale. False if it is not on show. */
  fit() {
    const { canvas, setting } = this;
    const [left, bottom, right, top] = this.box;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight - GUTTER.bottom];
    if (this.width <= GUTTER.left || this.height <= 0) return false;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.lineJoin = this.pen.lineCap = "round";
    this.pen.textBaseline = "middle";
    const border = 3 * setting.radii.at(-1) + 0.03 * Math.max(right - left, top - bottom);
    const size = [right - left + border, top - bottom + border];
    this.area = [GUTTER.left, 0, this.width, this.height];
    Object.assign(this, this.viewport.frame(this.area, size, [(left + right) / 2, (bottom + top) / 2]));
    this.radius = Math.max((this.scale * setting.safety_distance) / 2, 1.5);
    return true;
  }

  place([x, y]) {
    return [this.origin[0] + this.scale * x, this.origin[1] - this.scale * y];
  }

  drawFloor() {
    const { origin, scale, setting, map } = this;
    const [left, right] = [(GUTTER.left - origin[0]) / scale, (this.width - origin[0]) / scale];
    const [bottom, top] = [(origin[1] - this.height) / scale, origin[1] / scale];
    this.rectangle(this.area, setting.arena ? OUTSIDE : FLOOR);
    const arena = setting.arena && cornersOf(setting.arena.flat());
    if (arena) this.shape(arena, 0, FLOOR);
    for (const value of roundValues(left, right, (this.width - GUTTER.left) / 80)) {
      const [x] = this.place([value, 0]);
      this.rectangle([x - 0.5, 0, x + 0.5, this.height], OUTSIDE);
      this.text(value, Math.min(x, this.width - 10), this.height + 11, "center");
    }
    for (const value of roundValues(bottom, top, this.height / 80)) {
      const [, y] = this.place([0, value]);
      this.rectangle([GUTTER.left, y - 0.5, this.width, y + 0.5], OUTSIDE);
      this.text(value, GUTTER.left - 5, Math.max(y, 6), "right");
    }
    this.text("m", GUTTER.left - 14, this.height + 11, "right");
    this.pen.beginPath();
    this.pen.rect(GUTTER.left, 0, this.width, this.height);
    this.pen.clip();
    if (map) this.pen.drawImage(map.walls(this), 0, 0, this.width, this.height + GUTTER.bottom);
    if (arena) this.lines([[...arena, arena[0]]], GREY, 2);
    for (const { polygon, center, radius } of setting.obstacles) {
      if (polygon) this.shape(polygon, 0, SOLID);
      if (center) this.circle(center, radius * scale, SOLID);
    }
    for (const { line } of setting.obstacles) if (line) this.lines([line], GREY, 2);
  }

  drawPaths({ colour, position, goal, trail, route = [], start, waypoints = [], visited }, small) {
    this.pen.globalAlpha = start ? (small ? 0.9 : 0.6) : 0.35;
    this.lines(trail ?? [], colour, small ? 2 : 1);
    this.pen.globalAlpha = small ? 1 : 0.6;
    if (route.length) this.lines([route], colour, small ? 1.5 : 1, [6, 4]);
    else if (goal && small) this.lines([[position, goal]], colour, 1, [2, 5]);
    if (goal) this.diamond(goal, colour, false);
    if (start) this.circle(start, Math.min(3.5, this.radius / 2), colour);
    waypoints.forEach((waypoint, index) => this.diamond(waypoint, colour, index < visited));
    this.pen.globalAlpha = 1;
  }

  drawLinks(view, robots, distances) {
    const width = Math.min(Math.max(this.radius / 5, 0.8), 2.5);
    const present = [...robots, ...this.stations].map((node) => node.position);
    const inRange = pairsWithin(present, distances[0], MOST_LINKS);
    const walledOff = new Set(inRange?.filter(this.isCut));
    this.lines([...walledOff], WALLED_OFF, width * 0.7, [0.1, 2 * width]);
    this.lines(inRange?.filter((link) => !walledOff.has(link)) ?? [], LINK, width * 0.4);
    if (!inRange) this.text("too many links in range to draw", GUTTER.left + 6, this.height - 10, "left");
    const nodes = [...view.robots, ...this.stations];
    const links = view.witness.map((ends) => ends.map((i) => nodes[i].position)).filter(([a, b]) => a && b);
    const fails = (link) => distanceBetween(...link) > distances.at(-1) || this.isCut(link);
    const broken = view.broken.includes("connectivity") ? links.filter(fails) : [];
    const intact = links.filter((link) => !broken.includes(link));
    this.lines(intact, INK, width);
    this.lines(broken, RED, width, [4, 6]);
  }

  drawStation({ position }) {
    const side = 2 * Math.min(Math.max(0.6 * this.radius, 4), 9);
    this.rectangle(boxAround(this.place(position), side, side), INK);
  }

  drawRobot(robot) {
    const { position, colour, hollow, unknown, outOfTouch } = robot;
    const radius = this.size(robot);
    if (outOfTouch) this.circle(position, 1.3 * radius + 3, `${RED}30`, RED, 1.5);
    this.pen.setLineDash(hollow ? [3, 4] : []);
    if (unknown) this.circle(position, radius, UNKNOWN, colour, 1.5);
    else this.circle(position, radius, hollow ? "white" : colour, hollow && colour, 1.5);
    this.pen.setLineDash([]);
  }

  inView(point) {
    return boxesMeet(boxAround(this.place(point), 0, 0), this.area);
  }

  drawLabels(all, regions, note) {
    const robots = all.filter(({ position }) => this.inView(position)).reverse(); // the topmost first
    const bodies = robots.map((robot) =>
      boxAround(this.place(robot.position), 2 * this.size(robot), 2 * this.size(robot)),
    );
    const labels = new Labels(this.pen, this.area, bodies);
    const short = ({ name }) => (name.startsWith(this.prefix) ? name.slice(this.prefix.length) : name);
    if (note) labels.beside(note, [(GUTTER.left + this.width) / 2, 0], 4, RED);
    const unnamed = robots.filter((robot) => {
      const { position, colour, hollow, unknown } = robot;
      const ink = unknown ? INK : hollow ? colour : "white";
      return !labels.inside(unknown ? "?" : short(robot), this.place(position), this.size(robot), ink) || unknown;
    });
    const stations = this.stations.filter(({ position }) => this.inView(position));
    if (stations.length <= MOST_LABELS) {
      for (const { name, position } of stations) labels.beside(name, this.place(position), 9, INK);
    }
    if (robots.length <= MOST_LABELS) {
      for (const robot of unnamed) {
        const name = short(robot) + (robot.unknown ? " ?" : "");
        labels.beside(name, this.place(robot.position), this.size(robot), robot.colour);
      }
    }
    for (const region of regions) labelRegion(this, region, labels);
    for (const { position, goal, waypoints = [], colour } of all) {
      for (const point of [position, goal, ...waypoints]) if (point) this.pointTo(point, colour, labels);
    }
  }

  /** For a point that is off the floor and out of view: an arrow at the picture's edge, with its coordinates. */
  pointTo(point, colour, labels) {
    if (this.inView(point) || enclose([point], this.box).every((side, k) => side === this.box[k])) return;
    const [x, y] = this.viewport.middle;
    const [dx, dy] = this.place(point).map((px, axis) => px - [x, y][axis]);
    const share = Math.min((this.width - x - 10) / Math.abs(dx), (this.height - y - 10) / Math.abs(dy));
    const tip = [x + share * dx, y + share * dy];
    const heading = Math.atan2(dy, dx);
    this.traceOnCircle(tip, 8, [heading, heading + 2.5, heading - 2.5]);
    this.paint(colour);
    labels.beside(`(${point.map((value) => +value.toFixed(1)).join(", ")})`, tip, 8, colour);
  }

  trace(points) {
    points.forEach((point, index) => this.pen[index ? "lineTo" : "moveTo"](...this.place(point)));
  }

  /** Begin a path through the points of a circle at these angles, in px. */
  traceOnCircle([x, y], radius, angles) {
    this.pen.beginPath();
    for (const angle of angles) this.pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
  }

  paint(fill, stroke, width) {
    const { pen } = this;
    if (fill) Object.assign(pen, { fillStyle: fill }).fill();
    if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).stroke();
  }

  lines(paths, colour, width, dash = []) {
    this.pen.setLineDash(dash);
    this.pen.beginPath();
    for (const path of paths) this.trace(path);
    this.paint(null, colour, width);
    this.pen.setLineDash([]);
  }

  /** A polygon or a point, grown by `radius` px. */
  shape(corners, radius, colour) {
    if (radius) this.circle(corners[0], radius, colour);
    this.pen.beginPath();
    this.trace([...corners, corners[0]]);
    this.paint(colour, radius && colour, 2 * radius);
  }

  /** The box is in px. */
  rectangle([left, top, right, bottom], fillStyle) {
    Object.assign(this.pen, { fillStyle }).fillRect(left, top, right - left, bottom - top);
  }

  circle(centre, radius, fill, stroke, width) {
    this.pen.beginPath();
    this.pen.arc(...this.place(centre), radius, 0, 2 * Math.PI);
    this.paint(fill, stroke, width);
  }

  diamond(centre, colour, filled) {
    const size = Math.min(6, 0.7 * this.radius);
    this.traceOnCircle(this.place(centre), size, [0, Math.PI / 2, Math.PI, -Math.PI / 2, 0]);
    this.paint(filled ? colour : "white", colour, size / 4);
  }

  text(words, x, y, textAlign) {
    Object.assign(this.pen, { textAlign, fillStyle: GREY, font: "11px sans-serif" }).fillText(words, x, y);
  }
}
