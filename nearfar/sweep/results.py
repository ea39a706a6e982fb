"""results.csv: a row for each case."""

import csv
import io
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from ..errors import InputError
from ..export.cells import as_cell
from .cases import Sweep
from .metrics import Metric
from .outcome import Outcome
from .table import Row, note_of, objectives_of, own_measures

FIELDS = [field for field in Outcome.__struct_fields__ if field not in ("objectives", "metrics")]
MARGIN = "objectives.{}.margin"


def as_csv(sweep: Sweep, rows: Sequence[Row]) -> str:
    objectives = objectives_of(rows)
    own = [measure.name for measure in own_measures(rows)]
    keep = sweep.extras.keep
    heads = (*sweep.keys, "seed", *FIELDS, *map(MARGIN.format, objectives), *own, *["run"] * keep, "reproduce")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_cell, heads))
    for case, outcome in rows:
        cells = (
            *case.labels,
            case.seed,
            *(note_of(sweep, outcome) if field == "note" else getattr(outcome, field) for field in FIELDS),
            *map(dict(outcome.objectives).get, objectives),
            *map(outcome.figures.get, own),
            *[case.run] * keep,
            case.command,
        )
        writer.writerow(map(as_cell, cells))
    return text.getvalue()


def columns_of(sweep: Sweep, outcome: Outcome) -> list[tuple[Metric, str]]:
    """The metric and the name of each column that a metric filled in this case."""
    made = zip(sweep.extras.metrics, outcome.metrics, strict=False)
    return [(metric, name) for metric, measurement in made for name, _ in measurement.figures]


def check_columns(sweep: Sweep, columns: Iterable[tuple[Metric, str]]) -> None:
    """Refuse a metric's column that has the name of another."""
    owners = dict.fromkeys((*sweep.keys, "seed", *FIELDS, "run", "reproduce"), "results.csv")
    for metric, name in sorted(columns, key=lambda column: (column[0].name, column[1])):
        owner = "results.csv" if fnmatchcase(name, MARGIN.format("*")) else owners.get(name)
        if owner:
            raise InputError(f"--metric {metric.name}: {owner} has a column `{name}` already. Give yours another name.")
        owners[name] = f"--metric {metric.name}"
