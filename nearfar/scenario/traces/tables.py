"""A CSV of samples over time, with a column of robots or without; and round trips in that form, or one a line."""

import csv
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable

from ...topologies.files.topology import quote
from .samples import MAX_ROUND_TRIP, Samples, TraceFile

LOST = ("", "nan", "na", "n/a", "#n/a", "none", "null", "inf")
RISING = 20  # so many whole numbers that never fall are times, and not round trips
_DECIMAL = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NO_DATA = re.compile(r"\s*($|#(?![A-Z][A-Z/]{2}))")  # blank, or a comment; but not a spreadsheet's #N/A or #REF!
_HEADER = re.compile(r"\bround[_ -]trip\b.*\bt\b|\bt\b.*\bround[_ -]trip\b", re.IGNORECASE)
TITLE_ROWS = 10  # the header is looked for among so many first rows
_COLUMNS = "Name its columns t and round_trip in its first line, and perhaps robot."

Row = tuple[int, str]  # a line's number and its text


def read(file: TraceFile) -> dict[str, Samples]:
    rows = data_rows(file, _HEADER)
    first = rows[0][1].strip()
    if _DECIMAL.fullmatch(first.strip('"')) or not re.search(r"[,;\s]", first):
        return {"": _one_a_line(file, rows)}
    table = Table(file, rows)
    if not table.has("t", "round_trip"):
        file.fail(table.first_line, f"is neither a log of ping nor a table of round trips. {_COLUMNS}")
    if file.keys.period:
        file.warn("has its own times, so `period` has no effect")
    return table.samples(lambda line, row: (_round_trip(file, line, row.get("round_trip", "")),), "round_trip")


def data_rows(file: TraceFile, header: re.Pattern[str]) -> list[Row]:
    """From the header on, if there is one."""
    file.check_length(len(file.lines) - 2)
    rows = [(line, text) for line, text in enumerate(file.lines, 1) if not _NO_DATA.match(text)]
    if not rows:
        file.fail(0, "is empty. Record it again.")
    return rows[next((k for k, (_, text) in enumerate(rows[:TITLE_ROWS]) if header.search(text[:1000])), 0) :]


def number(file: TraceFile, line: int, cell: str) -> float:
    if not cell:
        file.fail(line, "a cell that needs a number is blank. Fill it in, or delete the row.")
    if not (_DECIMAL.fullmatch(cell) and math.isfinite(number := float(cell.replace(",", ".")))):
        file.fail(line, f"{quote(cell)} is not a number. Write one with no unit, or leave a lost sample blank.")
    return number


def _round_trip(file: TraceFile, line: int, cell: str) -> float:
    if cell.lower() in LOST:
        return math.nan
    seconds = number(file, line, cell) / (1000 if file.keys.unit == "ms" else 1)
    if not 0 <= seconds <= MAX_ROUND_TRIP:
        mend = "Leave a lost one blank" if seconds < 0 else "If it is in ms, add `unit: ms`"
        file.fail(line, f"a round trip of {seconds:g} s is not from 0 to {MAX_ROUND_TRIP:g} s. {mend}.")
    return seconds


def _one_a_line(file: TraceFile, rows: list[Row]) -> Samples:
    cells = [(line, text.strip().strip('"')) for line, text in rows]
    if not (_DECIMAL.fullmatch(cells[0][1]) or cells[0][1].lower() in LOST):  # a header
        del cells[0]
    if len(cells) >= RISING and all(cell.isascii() and cell.isdigit() and len(cell) < 20 for _, cell in cells):
        whole = [int(cell) for _, cell in cells]
        if whole == sorted(whole) and len(set(whole)) > RISING / 4:
            file.fail(0, "its numbers only rise, like the times in a Mahimahi file. Give a record of round trips.")
    if not (file.keys.period and file.keys.unit):
        example = f"{{file: {file.keys.file}, period: 0.02, unit: ms}}"
        file.fail(0, f"has one number a line, and so no times and no unit. Give both, as in `trace: {example}`.")
    if commas := [row for row in cells if "," in row[1]]:
        if any("." in cell for _, cell in cells) or all(re.fullmatch(r"\d+,\d{3}", cell) for _, cell in commas):
            file.fail(
                commas[0][0], f"the comma in {quote(commas[0][1])} could mean several things. Use decimal points."
            )
        file.warn("its commas are read as decimal points")
    return [(k * file.keys.period, _round_trip(file, line, cell)) for k, (line, cell) in enumerate(cells)]


class Table:
    def __init__(self, file: TraceFile, rows: list[Row]) -> None:
        self._file = file
        self._rows = rows[1:]
        self.first_line, header = rows[0]
        self._separator = next((mark for mark in ";\t," if mark in header), " ")
        self._names = [name.lower().replace(" ", "_").replace("-", "_") for name in self._cells_of(header)]

    def _cells_of(self, text: str) -> list[str]:
        try:
            (cells,) = csv.reader([text.strip(" ")], delimiter=self._separator, skipinitialspace=True)
        except csv.Error as error:
            self._file.fail(0, f"is no CSV ({error}). Save it again.")
        return [cell.strip() for cell in cells]

    def has(self, *names: str) -> bool:
        return all(self._names.count(name) == 1 for name in names)

    def samples(
        self, values_of: Callable[[int, dict[str, str]], tuple[float, ...] | None], optional: str
    ) -> dict[str, Samples]:
        """By robot. A row with no values is left out. If the last column is the `optional` one, a row may lack it."""
        file = self._file
        names = self._names
        found: dict[str, list[tuple[float, int, tuple[float, ...]]]] = defaultdict(list)
        for line, text in self._rows:
            if not any(cells := self._cells_of(text)):
                continue
            if len(cells) > len(names) or names[len(cells) :] not in ([], [optional]):
                file.fail(line, f"has {len(cells)} cells, and the first line has {len(names)}. Check its separators.")
            row = dict(zip(names, cells, strict=False))
            if row.get("robot") == "":
                file.fail(line, "names no robot. Give its id.")
            t = number(file, line, row["t"])
            if values := values_of(line, row):
                found[row.get("robot", "").removeprefix("'")].append((t, line, values))
        if not found:
            file.fail(0, "has no rows. Record it again.")
        for samples in found.values():
            samples.sort()
            for (before, its, _), (t, line, _) in itertools.pairwise(samples):
                if t == before:
                    mend = "Keep one, or tell them apart by a column `robot`."
                    file.fail(line, f"has the same time as line {its}. {mend}")
        start = min(samples[0][0] for samples in found.values())  # the robots' traces keep in step
        return {
            robot: [(start, *samples[0][2])] * (samples[0][0] > start) + [(t, *values) for t, _, values in samples]
            for robot, samples in found.items()
        }
