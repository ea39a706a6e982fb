"""A CSV of position errors: of estimates beside the truth, or of their differences."""

import re

from .samples import Samples, TraceFile
from .tables import LOST, Table, data_rows, number

MAX_ERROR = 100.0  # m
_PAIRED = ("x_est", "y_est", "x_true", "y_true")
_DIFFERENCES = ("dx", "dy")
_HEADER = re.compile(r"\b(x[_ -]est|dx)\b", re.IGNORECASE)


def read(file: TraceFile) -> dict[str, Samples]:
    table = Table(file, data_rows(file, _HEADER))
    columns = next((names for names in (_PAIRED, _DIFFERENCES) if table.has("t", *names)), None)
    if not columns:
        mend = "Name its columns t, x_est, y_est, x_true and y_true in its first line; or t, dx and dy."
        file.fail(table.first_line, f"is not a table of position errors. {mend}")

    def error(line: int, row: dict[str, str]) -> tuple[float, ...] | None:
        if any(row.get(name, "").lower() in LOST for name in columns):
            file.warn("has rows with no position, which are left out")
            return None
        x, y, *truth = (number(file, line, row[name]) for name in columns)
        true_x, true_y = truth or (0.0, 0.0)
        if not (size := abs(complex(x - true_x, y - true_y))) <= MAX_ERROR:
            file.fail(line, f"an error of {size:g} m is past the limit of {MAX_ERROR:g} m. Give positions in metres.")
        return x - true_x, y - true_y

    return table.samples(error, columns[-1])
