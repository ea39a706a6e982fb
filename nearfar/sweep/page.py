"""sweep.html: one page that needs no network and no script."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

from .cases import Sweep
from .plot import plot
from .table import MEASURES, Measure, Row, groups_of, headline, telling, touch_line


def as_page(sweep: Sweep, rows: Sequence[Row]) -> str:
    groups = groups_of(rows)
    measures = telling(rows)
    fine = all(outcome.held and not outcome.failed for _, outcome in rows)
    varied = [f"<code>{escape(key)}</code>" for key in sweep.keys]
    over = " × ".join([*varied, f"{sweep.seeds} seed{'s' * (sweep.seeds > 1)}"])
    figures = "\n".join(
        f"<figure><figcaption><h3>{_title(m)}</h3>{m.meaning}{_out_of(m, rows)}</figcaption>"
        f"{plot(m, groups, sweep.keys)}</figure>"
        for m in measures
    )
    unplotted = ", ".join(m.title.lower() for m in MEASURES if m not in measures)
    means = _table(
        [*(f'<th class="text">{key}' for key in varied), "<th>Held", *(f"<th>{_title(m)}" for m in measures)],
        (
            [*map(_text, group.labels), f"<td>{group.held}", *(f"<td>{m.show(group.mean(m))}" for m in measures)]
            for group in groups
        ),
    )
    cases = _table(
        [f'<th class="text">{name}' for name in (*varied, "Seed", "Outcome", "Command")], map(_case_cells, rows)
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(sweep.title)} · nearfar sweep</title>
<style>{resources.files(__package__).joinpath("page.css").read_text("utf-8")}</style>
<h1>{escape(sweep.title)}</h1>
<p>Simulated over {over}. <strong class="{"good" if fine else "bad"}">{headline(rows)}</strong></p>
<p>{escape(touch_line(rows))}</p>
<h2>By case</h2>
<p class="note"><span class="seed">●</span> one seed &emsp;<span class="bad">✕</span> one that broke a constraint
&emsp;<b>┃</b> the mean &emsp;<span class="bad">┆</span> the limit</p>
<div class="plots">{figures}</div>
{f'<p class="note">Zero or without a value in every case: {unplotted}.</p>' * bool(unplotted)}
<h2>Means over seeds</h2>
<div class="means">{means}</div>
<details><summary>Every case, with the command that runs it alone</summary>{cases}</details>
</html>
"""


def _title(measure: Measure) -> str:
    return measure.title + f" <small>{measure.unit}</small>" * bool(measure.unit)


def _out_of(measure: Measure, rows: Sequence[Row]) -> str:
    totals = {outcome.waypoints for _, outcome in rows}
    return f" There are {totals.pop()} in all." if measure.field == "visited" and len(totals) == 1 else ""


def _case_cells(row: Row) -> list[str]:
    case, outcome = row
    word = outcome.word
    verdict = f'<td class="text"><span class="{"good" if word == "held" else "bad"}">{word}</span> '
    command = f'<td class="text"><code class="command">{escape(case.command)}</code>'
    return [*map(_text, (*case.labels, str(case.seed))), verdict + escape(outcome.note), command]


def _text(text: str) -> str:
    return f'<td class="text">{escape(text)}'


def _table(head: Sequence[str], body: Iterable[Sequence[str]]) -> str:
    lines = "\n".join(f"<tr>{''.join(cells)}" for cells in body)
    return f'<div class="scroll"><table><thead><tr>{"".join(head)}<tbody>{lines}</table></div>'
