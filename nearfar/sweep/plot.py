"""One measure as inline SVG: a row for each combination, and on it a mark for each seed."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from html import escape

from .table import Combination, Measure

# In the units of the view box, which are about pixels.
WIDTH = 360
ROW = 28
AXIS = 22
HEADING = 22
RIGHT = 56  # kept for the means
LETTER = 7  # the mean width of one, with some to spare
SPREAD = 12  # over which a row's seeds are fanned out, so that equal values do not hide each other
SHORT_LABEL = 16  # the most letters in a label that stands beside its row
LONG_LABEL = 50  # the most letters in a label that stands above its row
TINY = 1e-300  # a range whose steps would underflow


def ticks(low: float, high: float) -> list[float]:
    """Three to six round numbers that span a range."""
    high = high if high - low > TINY else low + 1
    power = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 4.001 >= high - low)
    return [float(f"{n * step:.12g}") for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def plot(measure: Measure, groups: Sequence[Combination], keys: Sequence[str]) -> str:
    """With several keys, each value of the first is a heading over its rows."""
    nested = len(keys) > 1
    labels = [" · ".join(group.labels[nested:]) for group in groups]
    headings = {
        n: f"{keys[0]}: {group.labels[0]}"
        for n, group in enumerate(groups)
        if nested and (n == 0 or groups[n - 1].labels[0] != group.labels[0])
    }
    longest = max(map(len, labels))
    left, headroom = (LETTER * longest + 18, 0) if longest <= SHORT_LABEL else (16, 14)
    values = [0.0, *(value for group in groups for value in group.values(measure))]
    marks = ticks(min(values), max(values))
    pitch = ROW + headroom
    bottoms = list(itertools.accumulate(pitch + HEADING * (n in headings) for n in range(len(groups))))
    bottom = bottoms[-1]

    def x(value: float) -> float:
        return round(left + (value - marks[0]) / (marks[-1] - marks[0]) * (WIDTH - RIGHT - left), 1)

    parts = [f'<rect class="band" y="{y - pitch}" width="{WIDTH}" height="{pitch}"/>' for y in bottoms[::2]]
    for mark in marks:
        kind = "limit" if mark == 0 and measure.field.endswith(("margin", "objectives")) else "grid"
        parts.append(f'<path class="{kind}" d="M{x(mark)} 0V{bottom + 3}"/>')
        parts.append(f'<text class="tick" x="{x(mark)}" y="{bottom + 16}">{mark:g}</text>')
    parts.append(f'<text class="caption" x="{WIDTH - 4}" y="{bottom + 16}">mean</text>')
    for n, (group, label) in enumerate(zip(groups, labels, strict=True)):
        y = bottoms[n] - ROW // 2
        if n in headings:
            parts.append(f'<text class="heading" x="4" y="{bottoms[n] - pitch - 5}">{_fitted(headings[n])}</text>')
        baseline = y - headroom if headroom else y + 4
        parts.append(f'<text x="4" y="{baseline}">{_fitted(label)}</text>')
        parts.append(f'<text class="value" x="{WIDTH - 4}" y="{y + 4}">{measure.show(group.mean(measure))}</text>')
        parts += _marks(measure, group, x, y)
    box = f"0 0 {WIDTH} {bottom + AXIS}"
    return f'<svg viewBox="{box}" role="img" aria-label="{escape(measure.title)} by case">{"".join(parts)}</svg>'


def _fitted(label: str) -> str:
    """The label, shortened if it is long, with the whole of it as a tooltip."""
    short = label if len(label) <= LONG_LABEL else f"{label[: LONG_LABEL // 2 - 1]}…{label[-LONG_LABEL // 2 :]}"
    return f"{escape(short)}<title>{escape(label)}</title>"


def _marks(measure: Measure, group: Combination, x: Callable[[float], float], y: int) -> Iterator[str]:
    if (mean := group.mean(measure)) is None:
        return
    values = group.values(measure)
    yield f'<path class="bar" d="M{x(0)} {y - 4}H{x(mean)}v8H{x(0)}z"/>'
    yield f'<path class="range" d="M{x(min(values))} {y}H{x(max(values))}"/>'
    yield f'<path class="mean" d="M{x(mean)} {y - 11}v22"/>'
    for n, (case, outcome) in enumerate(group.rows):
        if (value := measure.of(outcome)) is None:
            continue
        level = round(y + SPREAD * ((n + 0.5) / len(group.rows) - 0.5), 1)
        title = f"<title>seed {case.seed}: {measure.show(value)} {measure.unit}</title>"
        if outcome.verdict != "broken":
            yield f'<circle cx="{x(value)}" cy="{level}" r="3">{title}</circle>'
        else:
            yield f'<path class="cross" d="M{x(value)} {level}m-3-3l6 6m0-6l-6 6">{title}</path>'
