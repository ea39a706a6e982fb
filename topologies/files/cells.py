"""Text split into rows of cells, whichever separator a person or a spreadsheet chose."""

import csv
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from .sparse import LONG, split_sparsely
from .topology import Builder, canonical

_NUMBER = re.compile(r"[-+]?([0-9]++[.,]?[0-9]*+|\.[0-9]++)([eE][-+]?[0-9]++)?")
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(r'("[^"]*")|(?:^|\s)#(?:\s.*|$)')
MISSING_VALUE = re.compile(
    r"#N/A|#[A-Z/0]+[!?]|(NaN|nan|[iI]nf|n/a|NA)$"
)  # how spreadsheets and R write a missing value
APPENDED = re.compile(r"[^{]++(\{.*\})\s*+(?:#.*)?$")  # an edge's attributes, as networkx writes them
_SAMPLE = 50  # lines that decide the separator


class Row(NamedTuple):
    line: int
    cells: Sequence[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def number(cell: str) -> float | None:
    """The cell's value, with a decimal point or comma, if it is a number."""
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def content_lines(text: str, out: Builder) -> list[tuple[int, str]]:
    """The numbered lines, without comments and without the attributes that networkx appends."""
    out.check_size(items=text.count("\n") - text.count("\n\n"))
    lines = []
    for index, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith(("#", "%", "//", '"#', "```")) and not MISSING_VALUE.match(line.lstrip()):
            continue
        if "{" in line and (found := APPENDED.match(line)):
            line = line[: found.start(1)]
        if "#" in line:
            line = _COMMENT.sub(lambda match: match[1] or "", line)
        if line.strip() or "\t" in line:  # tabs alone are a row of blank cells
            lines.append((index, line))
    return lines


def split(lines: list[tuple[int, str]], out: Builder) -> list[Row]:
    """Rows of cells, with whole numbers in one spelling."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t ])"?\s*', lines[0][1])):
        separator = declared[1]
        lines = lines[1:]
    else:
        separator = _separator([_QUOTED.sub("q", line) for _, line in lines[:_SAMPLE]])
    clean = cache(canonical)  # a large matrix repeats a few strings, which are then shared
    rows = []
    for out.line, line in lines:
        if len(line) > LONG and (sparse := split_sparsely(line, separator, clean)):
            rows.append(Row(out.line, sparse))
            continue
        if separator == " " and '"' not in line:
            cells = line.split()
        else:
            line = " ".join(line.split()) if separator == " " else line
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                out.fail(f"the line cannot be split into cells ({error}). Export the table again.")
            if line.count('"') % 2:
                out.fail("a quote is not closed. Close it, and keep line breaks out of cells.")
        rows.append(Row(out.line, list(map(clean, cells)) or [""]))
    return rows


def _separator(sample: list[str]) -> str:
    """The separator that most lines have. The comma loses a tie, as it may be a decimal comma."""
    sample = [line for line in sample if line.strip()]
    mark = max(";\t|,", key=lambda mark: sum(mark in line for line in sample))
    marked = [line for line in sample if mark in line]
    spaced = [line for line in sample if mark not in line.rstrip() and " " in line.strip()]
    if mark == "\t" and any(number(line.split()[-1]) is not None for line in spaced):
        return " "  # aligned by hand, with tabs here and spaces there
    if mark == "," and all(re.fullmatch(r"\s*[^\s,]+ +[^\s,]+( +[\d,]+)+\s*", line) for line in marked):
        return " "  # the commas are decimal
    return mark if len(marked) > len(spaced) or (marked and mark == "\t") else " "


def trim(rows: list[Row]) -> list[Row]:
    """The rows without the empty rows, left margin and trailing cells that a spreadsheet leaves."""
    rows = [row for row in rows if any(row.cells)]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    width = max((_length(row.cells) for row in rows), default=0)
    return [Row(r.line, r.cells[margin:width]) if margin or len(r.cells) > width else r for r in rows]


def _length(cells: Sequence[str]) -> int:
    return next(i for i in range(len(cells), 0, -1) if cells[i - 1])
