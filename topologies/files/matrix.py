"""Adjacency matrices, with or without names along the top and down the side."""

from dataclasses import dataclass

from .cells import Row, number
from .topology import Builder, quote

_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "inf")
_WORDS = {"true": 1.0, "yes": 1.0, "x": 1.0, "false": 0.0, "no": 0.0} | dict.fromkeys(_MISSING, 0.0)


@dataclass(frozen=True)
class Matrix:
    """`rows` starts with `margin` cells of names. `columns` is None where the file names no nodes."""

    rows: list[Row]
    margin: int = 0
    columns: list[str] | None = None

    def cell(self, i: int, j: int) -> str:
        cells = self.rows[i].cells
        return cells[j + self.margin] if j + self.margin < len(cells) else ""

    def spellings(self) -> set[str]:
        return set().union(*(row.cells[self.margin :] for row in self.rows))

    def binary(self) -> bool:
        return all(value(cell) in (0, 1) for cell in self.spellings())

    def hollow(self) -> bool:
        return all(value(self.cell(i, i)) == 0 for i in range(len(self.rows)))

    def laplacian(self) -> bool:
        for i, row in enumerate(self.rows):
            values = [value(cell) or 0 for cell in row.cells[self.margin :] if cell != "0"]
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
    if size > 2 and width == size:
        # The names may start in the corner, as R and Excel users write them.
        columns = top[1:] if len(top) == size else top
        if _names(columns) and sorted(columns) == sorted(side[1:]) and not (len(top) == size and top[0].isdigit()):
            return Matrix(rows=rows[1:], margin=1, columns=columns)
    if any(len(row.cells) != width for row in rows):
        return None
    if size == width:
        return None if not top[0] and _names(top[1:]) and _names(side[1:]) else Matrix(rows)
    if size == width + 1 and _names(top):
        return Matrix(rows=rows[1:], margin=0, columns=top)
    if size == width - 1 and _names(side):
        return Matrix(rows=rows, margin=1, columns=side)
    return None


def _names(cells: list[str]) -> bool:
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
        if size > 3 and (_names(top[1:]) or _names(side)) and inner.binary():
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
        cells = row.cells[matrix.margin :]
        node = row.cells[0] if matrix.margin else columns[index]
        if len(cells) < size and "0" in cells:
            out.note("read cells missing from the end of a row as no edge:", size - len(cells))
        for column, cell in [entry for entry in enumerate(cells) if entry[1] != "0"]:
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
