// The labels of a scene, placed so that none overlaps another.

const MOST_LETTERS = 24;
const LABEL_FONT = "bold 12px sans-serif";
const LABEL_HEIGHT = 14; // px

/** What long ids all begin with, up to a separator: "turtlebot-" of turtlebot-1 and turtlebot-2. */
function sharedPrefix(names) {
  let prefix = names.length > 1 ? (names[0].match(/^.{3,}[-_/. ]/)?.[0] ?? "") : "";
  while (prefix && !names.every((name) => name.startsWith(prefix) && name !== prefix)) {
    prefix = prefix.match(/^(.{3,}[-_/. ]).+/)?.[1] ?? "";
  }
  return prefix;
}

function shortened(name) {
  const letters = [...name];
  if (letters.length <= MOST_LETTERS) return name;
  return [...letters.slice(0, MOST_LETTERS / 2 - 1), "…", ...letters.slice(-MOST_LETTERS / 2)].join("");
}

/** The labels of one drawing. Places are in px, and a box is [left, top, right, bottom]. */
class Labels {
  /** Labels stay within `area`, and off the `bodies` of other robots. */
  constructor(pen, area, bodies) {
    Object.assign(this, { pen, area, bodies, written: [] });
    pen.textAlign = "center";
  }

  /** Write on a disc. False if there is no room. */
  inside(name, [x, y], radius, colour) {
    const { pen } = this;
    const size = Math.min(14, (name.length > 2 ? 0.95 : 1.15) * radius);
    if (size < 8) return false;
    pen.font = `bold ${size}px sans-serif`;
    const { width } = pen.measureText(name);
    if (width > 1.8 * radius || !this.take([boxAround([x, y], width, size)])) return false;
    Object.assign(pen, { fillStyle: colour }).fillText(name, x, y + 0.5);
    return true;
  }

  /** Write next to a disc, on the first side that is free. With none, it is left out until the user zooms in. */
  beside(name, centre, radius, colour) {
    this.place(shortened(name), centre, radius, colour);
  }

  /** The same, with the whole text. False if it is left out. */
  place(text, [x, y], radius, colour) {
    const pen = Object.assign(this.pen, { font: LABEL_FONT, fillStyle: colour, strokeStyle: "white", lineWidth: 3 });
    const width = pen.measureText(text).width + 4;
    const [left, top, right, bottom] = this.area;
    const [across, up] = [radius + width / 2 + 1, radius + LABEL_HEIGHT / 2 + 1];
    const column = Math.max(Math.min(x, right - width / 2), left + width / 2);
    const sides = [
      [column, y - up],
      [column, y + up],
      [x + across, y],
      [x - across, y],
    ]
      .map((middle) => boxAround(middle, width, LABEL_HEIGHT))
      .filter((box) => box[0] > left - 1 && box[1] > top && box[2] < right + 1 && box[3] < bottom);
    const clear = sides.filter((box) => !this.bodies.some((body) => boxesMeet(box, body)));
    const box = this.take(clear);
    if (!box) return false;
    const middle = [box[0] + width / 2, box[1] + LABEL_HEIGHT / 2];
    pen.strokeText(text, ...middle);
    pen.fillText(text, ...middle);
    return true;
  }

  /** The first of these boxes that no label has. */
  take(boxes) {
    const free = boxes.find((box) => !this.written.some((other) => boxesMeet(box, other)));
    if (free) this.written.push(free);
    return free;
  }
}
