"""Adjacency matrices, with or without names along the top and down the side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from .cells import Row, number
from .headers import are_consecutive, made_up
from .sparse import not_zero
from .topology import Builder, quote

_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "inf")
_WORDS = {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0} | dict.fromkeys(_MISSING, 0.0)
_DEFAULT_NAME = re.compile(r"(V|Var|X|x|[Cc]ol(umn)? ?)?[01]")  # of the first column, in R, MATLAB, pandas or Excel


@dataclass(frozen=True)
class Matrix:
    """Each row starts with `margin` cells of names. `columns` is None where the file names no nodes."""

    rows: list[Row]
    margin: int = 0
    columns: Sequence[str] | None = None
    sides_differ: bool = False  # the rows and the columns are different sets of nodes
    guess: str = ""  # a warning, if the names could be read in another way

    @cached_property
    def entries(self) -> list[dict[int, str]]:
        """Each row's cells that are not "0"."""
        return [not_zero(row.cells, self.margin) for row in self.rows]

    def cell(self, i: int, j: int) -> str:
        cells = self.rows[i].cells
        return cells[j + self.margin] if j + self.margin < len(cells) else ""

    def spellings(self) -> set[str]:
        """The distinct texts of its cells."""
        zeros = any(len(row.cells) - self.margin > len(rest) for row, rest in zip(self.rows, self.entries, strict=True))
        return ({"0"} if zeros else set()).union(*(row.values() for row in self.entries))

    def binary(self) -> bool:
        return all(value(cell) in (0, 1) for cell in self.spellings())

    def hollow(self) -> bool:
        return all(value(self.cell(i, i)) == 0 for i in range(len(self.rows)))

    def symmetric(self) -> bool:
        return all(self.cell(j, i) == cell for i, row in enumerate(self.entries) for j, cell in row.items())

    def triangular(self) -> bool:
        """Whether all is blank on one side of the diagonal."""
        above = (any(row.cells[self.margin + i + 1 :]) for i, row in enumerate(self.rows))
        below = (any(row.cells[self.margin : self.margin + i]) for i, row in enumerate(self.rows))
        return not (any(above) and any(below))

    def laplacian(self) -> bool:
        for i, row in enumerate(self.entries):
            values = [value(cell) or 0 for cell in row.values()]
            degree = value(self.cell(i, i)) or 0
            if sum(entry > 0 for entry in values) != (degree > 0):
                return False
        return any(cell.startswith("-") for cell in self.spellings()) and not self.hollow()


def value(cell: str) -> float | None:
    return _WORDS.get(cell.lower(), number(cell))


def find(rows: list[Row]) -> Matrix | None:
    """Read the rows as a matrix, with or without names, if their shape allows it."""
    top = rows[0].cells
    side = [row.cells[0] for row in rows]
    size = len(rows)
    width = max(len(row.cells) for row in rows)
    if triangle := _lower_triangle(rows):
        return triangle
    # The names may start in the corner, as R and Excel users write them.
    corner = top[0] if len(top) == width else ""
    columns = top[len(top) == width :]
    if len(columns) == width - 1 and _are_names(columns) and _are_names(side[1:]) and number(corner) is None:
        found = _named_both_ways(rows[1:], columns, corner)
        ragged = len(top) < width and len({len(row.cells) for row in rows[1:]}) > 1  # as an adjacency list is
        if found and not (_lists_neighbours(found, corner) or _is_star(found) or (found.sides_differ and ragged)):
            return found
    if any(len(row.cells) != width for row in rows):
        return None
    if size == width:
        named = not top[0] and _are_names(top[1:]) and _are_names(side[1:]) and list(top) != side
        return None if named else Matrix(rows)
    if size == width + 1 and _are_names(top):
        return Matrix(rows=rows[1:], margin=0, columns=top)
    if size == width - 1 and _are_names(side):
        return Matrix(rows=rows, margin=1, columns=side)
    return None


def _lower_triangle(rows: list[Row]) -> Matrix | None:
    """As R prints a `dist`: without the first row, the last column and the diagonal."""
    top, *body = rows
    names = [top.cells[0], *(row.cells[0] for row in body)]
    if len(body) < 2 or [len(row.cells) for row in body] != list(range(2, len(rows) + 1)):
        return None
    found = Matrix(rows=[Row(top.line, names[:1]), *body], margin=1, columns=names)
    numeric = all(value(cell) is not None for cell in found.spellings())
    return found if list(top.cells) == names[:-1] and _are_names(names) and numeric else None


def _named_both_ways(rows: list[Row], top: Sequence[str], corner: str) -> Matrix | None:
    """A matrix with names along the top and down the side. Default names along the top stand for the rows' nodes."""
    side = [row.cells[0] for row in rows]
    spelt = {name.casefold(): name for name in side}
    respelt = [spelt.get(name.casefold(), name) for name in top]
    columns = respelt if len(spelt) == len(side) and _are_names(respelt) else list(top)
    found = Matrix(rows=rows, margin=1, columns=columns)
    if set(columns) == set(side):
        return found
    shared = set(columns) & set(side)
    square = len(columns) == len(side)
    words = not any(name.isdigit() for name in side)
    if square and not shared and made_up(top) and (words or (are_consecutive(side) and not are_consecutive(top))):
        if _DEFAULT_NAME.fullmatch(top[0]):
            return replace(found, columns=side)
        if found.hollow() or found.laplacian() or not words:
            guess = f"took the columns from {quote(top[0])} on for the rows' nodes; if they are others, list the edges"
            return replace(found, columns=side, guess=guess)
    if square and found.hollow() and found.symmetric():  # one set of nodes, with a misspelt name
        return None
    triangle = (columns[1:] == side[:-1] or side[1:] == columns[:-1]) and found.triangular()  # as R's `dist`
    if triangle and not corner:
        return replace(found, sides_differ=True)
    # A list of edges may have names both ways too: a header, and row numbers.
    if any(value(cell) is None for cell in found.spellings()) or (corner and not shared):
        return None
    if are_consecutive(side) and not all(map(str.isdigit, top)):
        return None
    if not (found.binary() or found.triangular() or (words and shared)):
        return None
    odd = quote(min(set(columns) ^ set(side)))
    return replace(found, sides_differ=True, guess=f"placed each cell by its names, though only one side has {odd}")


def _lists_neighbours(found: Matrix, corner: str) -> bool:
    """Whether it is an adjacency list that begins with a hub. That has a matrix's shape, but holds only names."""
    names = {name for name in found.columns or () if number(name) is None}
    return bool(corner) and found.spellings() - {""} <= names


def _is_star(found: Matrix) -> bool:
    """Whether the supposed names are the weights of a star's hub, in a matrix that has no names."""
    return not any(found.entries) and any((number(name) or 0) % 1 for name in found.columns or ())


def _are_names(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells) > 1


def read(matrix: Matrix, out: Builder) -> None:
    columns = matrix.columns or [str(index) for index in range(len(matrix.rows))]
    size = len(columns)
    if matrix.guess:
        out.guess(matrix.guess)
    if size > 2 and [len(row.cells) - matrix.margin for row in matrix.rows] == list(range(size, 0, -1)):
        out.fail(
            "each row is a cell shorter than the one above, and its blanks could be at either end. Write 0 in them.",
            matrix.rows[1].line,
        )
    if matrix.columns is None:
        out.note("numbered the nodes from 0, as the matrix has no header row of names")
        # Names with a 0 in the corner, which is all that MATLAB's and numpy's matrices can hold.
        top = matrix.rows[0].cells
        inner = Matrix(matrix.rows[1:], 1)
        side = [row.cells[0] for row in inner.rows]
        named = any(_are_names(cells) and all(map(str.isdigit, cells)) for cells in (top[1:], side))
        if size > 3 and named and inner.binary() and "1" in inner.spellings():
            out.fail(
                "the first row and column could be names or weights. Empty the corner cell and name every "
                "column, or else add a header row of names.",
                matrix.rows[0].line,
            )
    for node in columns:
        out.declare(node)
    laplacian = not matrix.sides_differ and matrix.laplacian()
    if laplacian:
        out.note("read the matrix as a Laplacian, and ignored its diagonal")
    weights_wanted = out.select({"weight": ""})
    links: dict[tuple[str, str], None] = {}
    for index, row in enumerate(matrix.rows):
        out.line = row.line
        entries = matrix.entries[index]
        given = len(row.cells) - matrix.margin
        node = row.cells[0] if matrix.margin else columns[index]
        out.node(node)
        if len(entries) < given < size:
            out.note("read cells missing from the end of a row as no edge:", size - given)
        for column, cell in entries.items():
            weight = value(cell)
            if weight is None:
                place = f"{quote(cell)} in column {column + matrix.margin + 1}"
                out.fail(f"{place} is not a number. Write 1 for an edge and 0 for none.")
            if cell.lower() in _MISSING:
                out.note("read blank, NaN or infinite cells as no edge:")
            elif weight and not (laplacian and columns[column] == node):
                links[node, columns[column]] = None
                if weights_wanted:
                    out.describe(node, columns[column], {"weight": -weight if laplacian else weight})
                if weight != (-1 if laplacian else 1):
                    out.weighted()
        out.check_size(items=len(links) // 2)
    for a, b in links:
        if one_way := (b, a) not in links:
            out.note("the matrix is not symmetric; kept edges given in one direction only:")
        if one_way or a <= b:
            out.edge(a, b, one_way)
