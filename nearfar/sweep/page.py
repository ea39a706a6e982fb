"""sweep.html: one page that needs no network."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from ..lines import counted
from ..report.bundle import source_hash
from .cases import Sweep
from .outcome import Outcome
from .plot import plot
from .scatter import scatter
from .table import (
    MEASURES,
    Measure,
    Row,
    groups_of,
    headline,
    metric_faults,
    nonzero_measures,
    note_of,
    own_measures,
    touch_line,
)


def as_page(sweep: Sweep, rows: Sequence[Row]) -> str:
    groups = groups_of(rows)
    measures = nonzero_measures(rows)
    fine = all(outcome.held and not outcome.failed for _, outcome in rows) and not metric_faults(rows)
    varied = [f"<code>{escape(key)}</code>" for key in sweep.keys]
    over = " × ".join([*varied, counted(sweep.seeds, "seed")])
    figures = "\n".join(
        f"<figure><figcaption><h3>{_title(m)}</h3>{m.meaning}{_out_of(m, rows)}</figcaption>"
        f"{plot(m, groups, sweep.keys)}</figure>"
        for m in measures
    )
    scatters = "".join(scatter(measure, sweep, rows) for measure in own_measures(rows))
    unplotted = ", ".join(m.title.lower() for m in MEASURES if m not in measures)
    means = _table(
        [*(f'<th class="text">{key}' for key in varied), "<th>Held", *(f"<th>{_title(m)}" for m in measures)],
        (
            [*map(_text, group.labels), f"<td>{group.held}", *(f"<td>{m.show(group.mean(m))}" for m in measures)]
            for group in groups
        ),
    )
    cases = _table(
        [
            *(f'<th class="text"><button>{name}</button>' for name in (*varied, "Seed", "Outcome")),
            *['<th class="text">Run'] * sweep.extras.keep,
            *(f"<th><button>{_title(m)}</button>" for m in measures),
            '<th class="text">Note, and the command that runs it alone',
        ],
        (_case_cells(sweep, row, measures) for row in rows),
    )
    script = _source("page.js")
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{source_hash(script)}'"
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{escape(sweep.title)} · nearfar sweep</title>
<style>{_source("page.css")}</style>
<h1>{escape(sweep.title)}</h1>
<p>Simulated over {over}. <strong class="{"good" if fine else "bad"}">{headline(rows)}</strong></p>
<p>{escape(touch_line(rows))}</p>
<nav><a href="#plots">Plots</a> · <a href="#means">Means over seeds</a> · <a href="#cases">Every case</a></nav>
<h2 id="plots">Plots</h2>
{f'<div class="plots wide">{scatters}</div>' * bool(scatters)}
<p class="note"><span class="seed">●</span> one seed &emsp;<span class="bad">✕</span> one that broke a constraint
&emsp;<b>┃</b> the mean &emsp;<span class="bad">┆</span> the limit</p>
<div class="plots">{figures}</div>
{f'<p class="note">Zero or without a value in every case: {unplotted}.</p>' * bool(unplotted)}
<section id="means"><h2>Means over seeds</h2>{means}</section>
<section id="cases"><h2>Every case</h2>
<p class="note">Press a heading to sort by it, and again to reverse. Click a command to select all of it.</p>
{cases}</section>
<script type="module">{script}</script>
</html>
"""


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _title(measure: Measure) -> str:
    return escape(measure.title) + f" <small>{measure.unit}</small>" * bool(measure.unit)


def _out_of(measure: Measure, rows: Sequence[Row]) -> str:
    totals = {outcome.waypoints for _, outcome in rows}
    return f" There are {totals.pop()} in all." if measure.field == "visited" and len(totals) == 1 else ""


def _case_cells(sweep: Sweep, row: Row, measures: Sequence[Measure]) -> list[str]:
    case, outcome = row
    word = outcome.word
    said = note_of(sweep, outcome)
    note = f"<p>{escape(said)}</p>" * bool(said)
    return [
        *map(_text, (*case.labels, str(case.seed))),
        f'<td class="text {"good" if word == "held" else "bad"}">{word}',
        *[f'<td class="text"><a href="{case.run}/report.html">report</a>'] * sweep.extras.keep,
        *(_figure(measure, outcome) for measure in measures),
        f'<td class="text">{note}<code class="command" tabindex="0">{escape(case.command)}</code>',
    ]


def _figure(measure: Measure, outcome: Outcome) -> str:
    """A table cell, which also holds the unrounded value to sort by. A count is shown with no decimals."""
    if (value := measure.of(outcome)) is None:
        return '<td data-value="">–'
    is_count = isinstance(getattr(outcome, measure.field), int) and not measure.unit
    return f'<td data-value="{value}">{f"{value:.0f}" if is_count else measure.show(value)}'


def _text(text: str) -> str:
    return f'<td class="text">{escape(text)}'


def _table(head: Sequence[str], body: Iterable[Sequence[str]]) -> str:
    lines = "\n".join(f"<tr>{''.join(cells)}" for cells in body)
    return f'<div class="scroll" tabindex="0"><table><thead><tr>{"".join(head)}<tbody>{lines}</table></div>'
