// Elements and formats that both pages use. Text only ever enters as a text node, so an id is never read as HTML.

const INK = "#1c2530";
const GREY = "#8793a0";
const RED = "#c4262e";
const BLUE = "#2166c0";
const AMBER = "#e08a00";
const GREEN = "#1b8a5a";
const PALETTE = [BLUE, "#e0701a", GREEN, "#9350b8", "#0f93a8", "#c2478b", "#8a6a3c", "#6f8a12", "#5560d8", "#66727f"];

const byId = (id) => document.getElementById(id);
const metres = (value) => `${value.toFixed(3)} m`;
const seconds = (value) => `${Math.max(value, 0).toFixed(1)} s`;
const milliseconds = (value) => `${Math.round(1000 * value)} ms`;
const percent = (share) => `${(100 * share).toFixed(share > 0 && share < 0.01 ? 1 : 0)}%`;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const eventText = (event) => (event.robot === null ? event.text : `robot ${event.robot} ${event.text}`);
const sumOf = (items, valueOf) => items.reduce((sum, item) => sum + valueOf(item), 0);

/** Joins the parts that apply. One that does not is null, false, 0 or empty. */
const joined = (parts, separator) => parts.filter(Boolean).join(separator);

async function pageData() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

/** Leaves unchanged text alone, so that it can be selected and is not read aloud again. */
function write(node, text, className = node.className) {
  if (node.textContent !== text) node.textContent = text;
  node.className = className;
}

function colourOf(index, count) {
  return count <= PALETTE.length ? PALETTE[index] : `hsl(${(210 + (360 * index) / count) % 360} 58% 43%)`;
}

function swatch(shape, colour) {
  const node = element("i", shape);
  node.style.color = colour;
  return node;
}

const keyEntry = (shape, colour, text) => element("span", "", swatch(shape, colour), text);
const tableRow = (...cells) => element("tr", "", ...cells.map((cell) => element("td", "", ...[cell].flat())));

/** Under each table that scrolls, say which of its rows are in view. Scroll bars are often hidden. */
function countRowsInView() {
  for (const box of document.querySelectorAll(".scroll")) {
    const note = element("p", "rows");
    const count = () => {
      const { top, bottom } = box.getBoundingClientRect();
      const heading = box.querySelector("thead")?.offsetHeight ?? 0;
      const middles = [...box.querySelectorAll("tbody tr")]
        .map((row) => row.getBoundingClientRect())
        .map(({ y, height }) => y + height / 2);
      const first = Math.min(middles.filter((y) => y < top + heading).length + 1, middles.length);
      const last = middles.filter((y) => y < bottom).length;
      const more = last < middles.length ? "Scroll for more ↓" : "";
      const rows = `Rows ${first}–${Math.max(first, last)} of ${middles.length}`; // a tall row may show only its edge
      write(note, box.scrollHeight > box.clientHeight + 1 ? `${rows}. ${more}` : "");
    };
    box.after(note);
    Object.assign(box, { tabIndex: 0, onscroll: count });
    const observer = new ResizeObserver(() => requestAnimationFrame(count));
    for (const node of [box, box.firstElementChild]) observer.observe(node);
  }
}

/** A headline number. Notes that do not apply are left out, as in `joined`. */
function figure(title, value, notes, className = "") {
  const lines = notes.filter(Boolean).map((note) => element("span", "", note));
  return element("div", `figure ${className}`, element("span", "", title), element("b", "", value), ...lines);
}

/** The three constraints, by their keys in the summary. */
const CONSTRAINTS = {
  separation: { title: "Closest pair", name: (a, b) => `robots ${a} and ${b}` },
  connectivity: { title: "Longest link needed", name: (a, b) => `link ${a}–${b}` },
  clearance: { title: "Least clearance", name: (a, b) => `robot ${a} and ${b}` },
};

/** For a rule that is broken by a wall, where no distance shows how badly. */
function hiddenFigure({ title, name }, between, ...more) {
  return figure(title, "out of sight", [`broken: a wall cuts ${name(...between)}`, ...more], "bad");
}

/** A constraint's distance, and how far that is from its limit. */
function marginFigure({ title, name }, { distance, limit, between, broken }, when) {
  const margin = `${(1000 * Math.abs(distance - limit)).toFixed(1)} mm ${distance > limit ? "over" : "under"} ${+limit.toPrecision(6)} m`;
  const notes = [broken ? `broken: ${margin}` : margin, name(...between) + when];
  return figure(title, metres(distance), notes, broken ? "bad" : "");
}
