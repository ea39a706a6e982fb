"""Adjacency matrices, with or without names along the top and down the side."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .cells import Row, number
from .frames import counts, made_up
from .sparse import not_zero
from .topology import Builder, quote

_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "inf")
_WORDS = {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0} | dict.fromkeys(_MISSING, 0.0)


@dataclass(frozen=True)
class Matrix:
    """`rows` starts with `margin` cells of names. `columns` is None where the file names no nodes."""

    rows: list[Row]
    margin: int = 0
    columns: Sequence[str] | None = None

    @cached_property
    def entries(self) -> list[dict[int, str]]:
        """Each row's cells that are not "0"."""
        return [not_zero(row.cells, self.margin) for row in self.rows]

    def cell(self, i: int, j: int) -> str:
        cells = self.rows[i].cells
        return cells[j + self.margin] if j + self.margin < len(cells) else ""

    def spellings(self) -> set[str]:
        zeros = any(len(row.cells) - self.margin > len(rest) for row, rest in zip(self.rows, self.entries, strict=True))
        return ({"0"} if zeros else set()).union(*(row.values() for row in self.entries))

    def binary(self) -> bool:
        return all(value(cell) in (0, 1) for cell in self.spellings())

    def hollow(self) -> bool:
        return all(value(self.cell(i, i)) == 0 for i in range(len(self.rows)))

    def symmetric(self) -> bool:
        return all(self.cell(j, i) == cell for i, row in enumerate(self.entries) for j, cell in row.items())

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
    """The square matrix that the rows' shape allows, if any."""
    top = rows[0].cells
    side = [row.cells[0] for row in rows]
    size = len(rows)
    width = max(len(row.cells) for row in rows)
    if triangle := _lower_triangle(rows):
        return triangle
    if size > 2 and width == size:
        # The names may start in the corner, as R and Excel users write them.
        corner = top[0] if len(top) == size else ""
        columns = _as_down_the_side(top[len(top) == size :], side[1:])
        found = Matrix(rows=rows[1:], margin=1, columns=columns)
        if columns and number(corner) is None and not (_lists_neighbours(found, corner) or _is_star(found)):
            return found
    if any(len(row.cells) != width for row in rows):
        return None
    if size == width:
        named = not top[0] and _names(top[1:]) and _names(side[1:]) and list(top) != side
        return None if named else Matrix(rows)
    if size == width + 1 and _names(top):
        return Matrix(rows=rows[1:], margin=0, columns=top)
    if size == width - 1 and _names(side):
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
    return found if list(top.cells) == names[:-1] and _names(names) and numeric else None


def _as_down_the_side(columns: Sequence[str], side: list[str]) -> Sequence[str] | None:
    """The columns' names, spelt as the rows' are, if they are of the same nodes."""
    if not (_names(columns) and _names(side) and len(columns) == len(side)):
        return None
    if set(columns) == set(side):
        return columns
    spelt = {name.casefold(): name for name in side}
    if len(spelt) == len(side) and spelt.keys() == {name.casefold() for name in columns}:
        return [spelt[name.casefold()] for name in columns]
    words = not any(name.isdigit() for name in side)
    return side if made_up(columns) and (words or (counts(side) and not counts(columns))) else None


def _lists_neighbours(found: Matrix, corner: str) -> bool:
    """An adjacency list that begins with a hub has the same shape, but holds only names."""
    names = {name for name in found.columns or () if number(name) is None}
    return bool(corner) and found.spellings() - {""} <= names


def _is_star(found: Matrix) -> bool:
    """A hub's weights stand along the top and down the side too, round nothing but zeros."""
    return not any(found.entries) and any((number(name) or 0) % 1 for name in found.columns or ())


def _names(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells) > 1


def read(matrix: Matrix, out: Builder) -> None:
    size = len(matrix.rows)
    columns = matrix.columns or [str(index) for index in range(size)]
    if matrix.columns is None:
        out.note("numbered the nodes from 0, as the matrix has no header row of names")
        # Names with a 0 in the corner, which is all that MATLAB's and numpy's matrices can hold.
        top = matrix.rows[0].cells
        inner = Matrix(matrix.rows[1:], 1)
        side = [row.cells[0] for row in inner.rows]
        named = any(_names(cells) and all(map(str.isdigit, cells)) for cells in (top[1:], side))
        if size > 3 and named and inner.binary() and "1" in inner.spellings():
            out.fail(
                "the first row and column could be names or weights. Empty the corner cell and name every "
                "column, or else add a header row of names.",
                matrix.rows[0].line,
            )
    for node in columns:
        out.declare(node)
    laplacian = matrix.laplacian()
    if laplacian:
        out.note("read the matrix as a Laplacian, and ignored its diagonal")
    links: dict[tuple[str, str], None] = {}
    for index, row in enumerate(matrix.rows):
        out.line = row.line
        entries = matrix.entries[index]
        given = len(row.cells) - matrix.margin
        node = row.cells[0] if matrix.margin else columns[index]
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
                if weight != (-1 if laplacian else 1):
                    out.weighted()
        out.check_size(items=len(links) // 2)
    for a, b in links:
        if (b, a) not in links:
            out.note("the matrix is not symmetric; kept edges given in one direction only:")
        if (b, a) not in links or a <= b:
            out.edge(a, b)
