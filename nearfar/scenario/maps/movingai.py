"""The MovingAI benchmarks' files: a .map of letters, and a .scen of starts and goals on it."""

import itertools
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...coordinator.config import Grid
from ...errors import InputError
from ...topologies.text import decode, read_bytes
from .occupancy import FREE, OCCUPIED, Occupancy, check_size

MAX_MAP_BYTES = 64 << 20
MAX_SCEN_BYTES = 8 << 20
GROUND = ".GS"  # G is ground and S is swamp, not a goal and a start
BLOCKED = "@OTW"
_HEADER = "The file starts with the lines `type octile`, `height H`, `width W` and `map`."
# A bucket, the map's name, which may hold spaces, six whole numbers, and the length of the shortest path.
_ROW = re.compile(r"\d+ (?P<map>.+) (?P<numbers>(?:\d{1,9} ){6})\d[\d.,eE+-]*")


def _lines(path: Path, limit: int) -> list[tuple[str, str]]:
    """The place and the text of each line that is not blank."""
    lines = decode(read_bytes(path, limit), path).split("\n")
    return [(f"{path}:{number}", text) for number, line in enumerate(lines, 1) if (text := line.strip())]


def read_movingai(path: Path, cell: float) -> Occupancy:
    lines = _lines(path, MAX_MAP_BYTES)
    header = list(itertools.takewhile(lambda line: line[1].lower() != "map", lines))
    width, height = _size(header, path)
    rows = lines[len(header) + 1 :]
    if len(rows) != height:
        raise InputError(f"{path}: has {len(rows)} rows after `map`, and its height is {height}. Make them agree.")
    for place, row in rows:
        if odd := re.search(f"[^{GROUND}{BLOCKED}]", row):
            raise InputError(
                f"{place}: {odd[0]!r} in column {odd.start() + 1} is not a cell. "
                f"Use one of {GROUND} for floor, or of {BLOCKED} for a wall."
            )
        if len(row) != width:
            raise InputError(f"{place}: has {len(row)} cells, and the map's width is {width}. Make them agree.")
    letters = np.frombuffer("".join(row for _, row in reversed(rows)).encode(), np.uint8).reshape(height, width)
    meanings = np.full(256, OCCUPIED, np.uint8)
    meanings[list(GROUND.encode())] = FREE
    return Occupancy(path=path, cells=meanings[letters], grid=Grid(cell=cell, origin=(0.0, 0.0)))


def _size(header: list[tuple[str, str]], path: Path) -> tuple[int, int]:
    size: dict[str, int] = {}
    for place, line in header:
        if found := re.fullmatch(r"(height|width)\s+0*([1-9]\d{0,17})", line.lower()):
            size[found[1]] = int(found[2])
        elif line.lower().split()[0] != "type":
            raise InputError(f"{place}: {line[:40]!r} is not a line of a MovingAI header. {_HEADER}")
    for word in sorted({"height", "width"} - size.keys()):
        raise InputError(f"{path}:1: gives no {word}. {_HEADER}")
    check_size(size["width"], size["height"], path)
    return size["width"], size["height"]


def read_scen(path: Path, count: int, floor: Occupancy) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The starts and the goals of the first rows, at their cells' centres."""
    lines = _lines(path, MAX_SCEN_BYTES)
    if lines and lines[0][1].lower().startswith("version"):
        place, version = lines.pop(0)
        if version.split()[1:] not in (["1"], ["1.0"]):
            raise InputError(f"{place}: {version[:40]!r} is not known. Use a .scen file of `version 1`.")
    cells = np.array([_ends(place, line, floor) for place, line in lines[:count]])
    if len(cells) < count:
        raise InputError(f"{path}: has {len(cells)} rows, and team.count is {count}. Lower the count.")
    centres = floor.place(cells[..., 0] + 0.5, len(floor.cells) - cells[..., 1] - 0.5)
    return centres[:, 0], centres[:, 1]


def _ends(place: str, line: str, floor: Occupancy) -> list[tuple[int, int]]:
    """A row's start and goal, each as a column and a row from the top."""
    row = _ROW.fullmatch(" ".join(line.split()))
    if not row:
        raise InputError(
            f"{place}: is not a row of a .scen file. Give nine fields, with tabs or spaces between: "
            "bucket, map, width, height, start x, start y, goal x, goal y and length."
        )
    width, height, *numbers = map(int, row["numbers"].split())
    mend = f"The row is for {row['map'][:80]!r}; check that `map` is that one."
    if (height, width) != floor.cells.shape:
        size = f"{floor.cells.shape[1]} × {floor.cells.shape[0]}"
        raise InputError(f"{place}: needs {width} × {height} cells, and {floor.path.name} has {size}. {mend}")
    ends = [(numbers[0], numbers[1]), (numbers[2], numbers[3])]
    for end, (x, y) in zip(("start", "goal"), ends, strict=True):
        if x >= width or y >= height:
            raise InputError(f"{place}: the {end} ({x}, {y}) is off the map. Count columns and rows from 0.")
        if floor.cells[height - 1 - y, x] != FREE:
            raise InputError(f"{place}: the {end} ({x}, {y}) is in a wall of {floor.path.name}. {mend}")
    return ends
