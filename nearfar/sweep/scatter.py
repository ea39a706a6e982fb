"""A measure against the communication graph's λ2, as inline SVG."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from html import escape

from .cases import Sweep
from .plot import LETTER, ticks
from .table import COMMUNICATION, Measure, Row, without_effect

# In the units of the view box, which are about pixels.
WIDTH = 560
HEIGHT = 340
LEFT = 64
RIGHT = 24
TOP = 24  # kept for the graphs' names
BOTTOM = 40
LONGEST_NAME = 24  # letters of a graph's name; the end of a longer one is shown
COLOURS = 6  # that page.css has


def scatter(measure: Measure, sweep: Sweep, rows: Sequence[Row]) -> str:
    """With a mark for each case, and a line through the means for each combination of the keys that leave λ2 alone.
    Empty unless λ2 takes several values."""
    others = set(without_effect(sweep, rows, lambda outcome: outcome.communication_connectivity))
    series: dict[str, dict[float, list[tuple[str, float]]]] = defaultdict(lambda: defaultdict(list))
    graphs: dict[float, dict[str, None]] = defaultdict(dict)  # the labels that give each λ2
    for case, outcome in rows:
        if (at := COMMUNICATION.of(outcome)) is not None and (value := measure.of(outcome)) is not None:
            labels = dict(zip(sweep.keys, case.labels, strict=True))
            name = ", ".join(f"{key}={label}" for key, label in labels.items() if key in others)
            series[name][at].append((case.name, value))
            graphs[at][" · ".join(label for key, label in labels.items() if key not in others)] = None
    if len(graphs) < 2:
        return ""
    values = [0.0, *(value for line in series.values() for cases in line.values() for _, value in cases)]
    across = ticks(min(0.0, *graphs), max(0.0, *graphs))
    up = ticks(min(values), max(values))
    floor = HEIGHT - BOTTOM

    def x(value: float) -> float:
        return round(LEFT + (value - across[0]) / (across[-1] - across[0]) * (WIDTH - RIGHT - LEFT), 1)

    def y(value: float) -> float:
        return round(floor - (value - up[0]) / (up[-1] - up[0]) * (floor - TOP), 1)

    parts = [f'<text class="tick" x="{(LEFT + WIDTH - RIGHT) / 2}" y="{HEIGHT - 4}">λ2 of the graph</text>']
    for mark in across:
        parts.append(f'<path class="grid" d="M{x(mark)} {TOP}V{floor + 3}"/>')
        parts.append(f'<text class="tick" x="{x(mark)}" y="{floor + 16}">{mark:g}</text>')
    for mark in up:
        parts.append(f'<path class="grid" d="M{LEFT - 3} {y(mark)}H{WIDTH - RIGHT}"/>')
        parts.append(f'<text class="caption" x="{LEFT - 7}" y="{y(mark) + 4}">{mark:g}</text>')
    free = 0.0  # the left end of the room for names
    for at in sorted(graphs):
        name = ", ".join(filter(None, graphs[at]))
        name = name if len(name) <= LONGEST_NAME else f"…{name[1 - LONGEST_NAME :]}"
        half = LETTER * len(name) / 2
        middle = min(max(x(at), half), WIDTH - half)
        if middle - half >= free:
            parts.append(f'<path class="pointer" d="M{x(at)} {TOP - 6}V{floor}"/>')
            parts.append(f'<text class="name" x="{middle}" y="{TOP - 10}">{escape(name)}</text>')
            free = middle + half
    legend = []
    for n, (name, line) in enumerate(series.items()):
        colour = f'class="series-{n % COLOURS}"'
        means = " ".join(f"{x(at)},{y(statistics.fmean(value for _, value in line[at]))}" for at in sorted(line))
        parts.append(f'<g {colour}><polyline points="{means}"/>')
        for at, cases in line.items():
            for case_name, value in cases:
                title = f"<title>{escape(case_name)}: {measure.show(value)}</title>"
                parts.append(f'<circle cx="{x(at)}" cy="{y(value)}" r="3.5">{title}</circle>')
        parts.append("</g>")
        legend += [f"<span><b {colour}>●</b> {escape(name)}</span>"] * bool(name)
    title = f"{escape(measure.title)} against λ2"
    return (
        f"<figure><figcaption><h3>{title}</h3>A mark for each case, and a line through the means.</figcaption>"
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{title}">{"".join(parts)}</svg>'
        f'<p class="note legend">{" ".join(legend)}</p></figure>'
    )
