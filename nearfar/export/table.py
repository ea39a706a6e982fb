"""The poses, or all of a run's tables, as CSV."""

import codecs
import contextlib
import csv
import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..data.run import TABLES, Run
from ..errors import InputError
from ..transport.processes.drafts import replacing
from ..verdict.attribution.turns import Attribution
from .cells import as_cell

ROWS_AT_ONCE = 50_000  # that are turned into Python's values, which take several times the memory


def export_csv(attribution: Attribution, path: Path) -> None:
    cell_of = functools.cache(as_cell)
    with replacing(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file))
        writer.writerow(("t", "robot", "x", "y"))
        for batch in attribution.poses():
            writer.writerows((pose.t, cell_of(pose.robot), pose.x, pose.y) for pose in batch)


def export_tables(run: Run, folder: Path) -> None:
    """No file is replaced until all are written."""
    tables = {name: getattr(run, name) for name in TABLES}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "is a file" if isinstance(error, FileExistsError) else f"cannot be made ({error.strerror})"
        raise InputError(f"{folder}: {cause}. Choose another --tables.") from None
    with contextlib.ExitStack() as stack:
        for name, table in tables.items():
            file = stack.enter_context(replacing(folder / f"{name}.csv"))
            writer = csv.writer(codecs.getwriter("utf-8")(file))
            writer.writerow(table)
            for first in range(0, len(table["t"]), ROWS_AT_ONCE):
                columns = (_cells(column[first : first + ROWS_AT_ONCE]) for column in table.values())
                writer.writerows(zip(*columns, strict=True))
            file.flush()


def _cells(column: NDArray[Any]) -> list[object]:
    """A number that is not known is an empty cell."""
    if column.dtype.kind != "f":
        return list(map(functools.cache(as_cell), column.tolist()))
    cells = column.astype(object)
    cells[np.isnan(column)] = None
    return list(cells)
