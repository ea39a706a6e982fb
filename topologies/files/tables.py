"""Edge lists and adjacency lists, and how to tell them from each other and from a matrix."""

import re
from collections.abc import Sequence
from typing import NoReturn

from . import appended, blocks, headers, incidence, matrix, printouts
from .cells import MISSING_VALUE, Row, content_lines, number, split, trim
from .headers import TITLE_ROWS
from .topology import Builder, quote

_BINARY_SHARE = 0.7  # of cells that are 0 or 1, above which a table is a matrix; a list of nodes has far fewer
_NEIGHBOURS = ("neighbours", "neighbors")
_COLON = re.compile(r'\s*+("[^"]*+"|[^\s:,;"]++)\s*+:([^:]*+)')
_WITHOUT_ATTRIBUTES = re.compile(r"(?m)^[ \t]*[^#\s](.*[^}\s])?[ \t]*$")  # a line without networkx's {...} at its end
# A header that is indented above a first column that is not, or R's quoted row number.
_ROW_NUMBERS = re.compile(r'[ \t].*\n[01]\s|.*\n"1"')
_ARROW = re.compile(r"(?<=[\w\"])\s?(?:--|<?->)\s?(?=[\w\"])")


def read(text: str, format: str | None, out: Builder) -> str:
    """Read a table as `format`, or as its shape says if that is None. Returns the format read."""
    out.begin()
    text = printouts.unwrap(text, out)
    if format != "matrix" and (found := blocks.find(text, out)):
        format = _blocks(found, out)
    else:
        format = _lines(text, format, out)
    appended.describe_edges(text, out)
    return format


def _blocks(rows: list[Row], out: Builder) -> str:
    for out.line, cells in rows:
        ends = [_node(cell, out) for cell in cells[:2]]
        if len(ends) == 2:
            out.edge(ends[0], ends[1])
        if len(cells) == 3:
            out.describe(ends[0], ends[1], {"weight": cells[2]})
    return "adjlist"


def _lines(text: str, format: str | None, out: Builder) -> str:
    lines = content_lines(text, out)
    if lines and format in (None, "adjlist") and all(_COLON.fullmatch(line) for _, line in lines):
        format = "adjlist"
        lines = [(index, re.sub(r"[][:,;]", " ", line)) for index, line in lines]
    elif all(_ARROW.search(line) for _, line in lines):
        if all("->" in line and "<->" not in line for _, line in lines):
            out.directed()
        lines = [(index, _ARROW.sub(" ", line).rstrip("; ")) for index, line in lines]
    elif format is None and not _WITHOUT_ATTRIBUTES.search(text):
        format = "edgelist"
    shows_row_numbers = bool(_ROW_NUMBERS.match("\n".join(line for _, line in lines[:2])))
    return read_rows(split(lines, out), format, out, shows_row_numbers)


def read_rows(grid: list[Row], format: str | None, out: Builder, shows_row_numbers: bool = False) -> str:
    rows = trim(grid)
    if not rows:
        out.fail("the file holds only comments and empty cells. Add the edges.", 1)
    out.line = rows[0].line
    if format != "adjlist":
        rows = headers.with_corner(rows, shows_row_numbers, out)
    if format in (None, "edgelist"):
        for index, row in enumerate(rows[: TITLE_ROWS + 1]):
            if columns := headers.ends_of(row.cells):
                out.note("skipped lines above the header:", index)
                return _edges([r for r in rows[index + 1 :] if r.cells != row.cells], columns, out, row.cells)
    if format in (None, "adjlist") and "".join(rows[0].cells[1:]).lower() in _NEIGHBOURS:
        rows = [Row(r.line, [r.cells[0], *re.split(r"[\s,;]+", " ".join(r.cells[1:]))]) for r in rows[1:]]
        format = "adjlist"
    if format == "adjlist" and len(rows) > 2 and matrix.Matrix(rows).spellings() == {"0", "1"}:
        format = None  # an adjacency list names a different node on each line
    if format in (None, "matrix"):
        if incidence.read(rows, out):
            return "matrix"
        if found := _matrix(grid, rows, format, out):
            matrix.read(found, out)
            return "matrix"
    if format in (None, "edgelist") and (unnumbered := headers.without_row_numbers(rows, out)):
        return _edges(unnumbered, (0, 1), out, rows[0].cells[1:] if len(unnumbered) < len(rows) else ())
    if format == "matrix" or (format is None and _meant_as_matrix(rows)):
        _not_square(rows, out)
    body = headers.without_header(rows, bool(format), out) if rows else rows
    if (format or _list_format(body, out)) == "edgelist":
        return _edges(body, (0, 1), out, rows[0].cells if len(body) < len(rows) else ())
    return read_neighbours(body, out)


def read_neighbours(rows: list[Row], out: Builder) -> str:
    for out.line, cells in rows:
        node = _node(cells[0].removesuffix(":"), out)
        for other in filter(None, cells[1:]):
            out.edge(node, _node(other, out))
    return "adjlist"


def _matrix(grid: list[Row], rows: list[Row], format: str | None, out: Builder) -> matrix.Matrix | None:
    # Where blanks stand for zeros, an empty row or column is a node and must not be trimmed.
    sparse = matrix.find(grid)
    if sparse and sparse.hollow() and "" in (cells := sparse.spellings()) and cells <= {"", "1", "x", "X"}:
        return sparse
    titles = 0
    while titles < min(TITLE_ROWS, len(rows) - 1) and rows[titles].filled == 1:
        if matrix.value("".join(rows[titles].cells)) is not None:
            break
        titles += 1
    found = matrix.find(trim(rows[titles:]))
    if found is None or (format is None and not _is_matrix(found, rows[titles])):
        return None
    small = format is None and len(found.rows) < 4 and not found.sides_differ
    if small and not (found.binary() or found.hollow() or found.laplacian()):
        out.guess("read the table as a matrix, though its diagonal is not empty; for edges, head it source,target")
    out.note("skipped lines above the header:", titles)
    return found


def _is_matrix(found: matrix.Matrix, first: Row) -> bool:
    """Whether a table is a matrix, and not a list that happens to have the shape of one."""
    size = len(found.rows)
    if size < 2:
        return False
    if size == 2 and found.columns and not found.margin:  # the shape of three edges
        return found.hollow() or found.laplacian()
    if found.sides_differ or found.binary() or found.hollow() or found.laplacian() or (size > 2 and found.symmetric()):
        return True
    if found.margin and found.rows[0] != first:  # named rows and columns; pandas' edge lists have them too
        return size > 3 or not headers.made_up(first.cells[1:])
    return size > 3 and _mostly_binary(found)


def _meant_as_matrix(rows: list[Row]) -> bool:
    """Whether the table has an empty corner, or wide rows of zeros and ones. Neither makes sense in a list."""
    inner = matrix.Matrix(rows[1:], 1)
    if len(rows) < 2 or rows[1].filled < 3:
        return False
    if len(rows[1].cells) == 3 and rows[0].cells[0]:  # weights of 1 must not count against an edge list
        return matrix.Matrix(rows).binary()
    return not rows[0].cells[0] or _mostly_binary(inner)


def _mostly_binary(inner: matrix.Matrix) -> bool:
    cells = [cell for row in inner.rows[:TITLE_ROWS] for cell in row.cells[inner.margin :] if cell]
    return cells.count("0") + cells.count("1") > _BINARY_SHARE * len(cells)


def _not_square(rows: list[Row], out: Builder) -> NoReturn:
    width = len(rows[0].cells)
    odd = next((row for row in rows if len(row.cells) != width), None)
    if odd:
        cause = f"the row has {len(odd.cells)} cells, but line {rows[0].line} has {width}"
    elif len(rows) == width:
        cause = "the names along the top and down the side differ"
    else:
        cause = f"the table has {len(rows)} rows and {width} columns"
    out.fail(
        f"{cause}, so this is no adjacency matrix. Give each node one row and one column or, for an "
        "edge list, head the columns source and target.",
        (odd or rows[0]).line,
    )


def _list_format(rows: list[Row], out: Builder) -> str:
    """Tell an edge list from an adjacency list by its shape, or refuse a table that could be either."""
    widths = {row.filled for row in rows}
    heads = {row.cells[0] for row in rows}
    if widths == {1}:
        out.fail("no line holds two nodes. Separate the ends of each edge by a space, comma or tab.")
    sizes = [str(len({cell for row in rows[1:] for cell in row.cells[:2]})), str(len(rows) - 1)]
    if len(rows) > 3 and rows[0].cells == sizes:
        out.fail(
            "the line could be an edge, or the counts of nodes and edges. Delete it if it is counts, or "
            "else head the columns source and target."
        )
    if max(widths) == 2:
        return "edgelist"  # as an adjacency list it is the same graph
    others = {cell for row in rows for cell in row.cells[1:] if cell}
    once = len(heads) == len(rows) and not any(row.cells[0] in row.cells[1:] for row in rows)
    if once and others <= heads and widths != {3}:
        return "adjlist"
    thirds = [number(row.cells[2]) for row in rows if len(row.cells) > 2 and row.cells[2]]
    fractions = any(third and third % 1 for third in thirds)
    weights = fractions or len(set(thirds)) == 1 < len(thirds) or not once
    doubtful = len(rows) < 4 and any(row.cells[0] in row.cells[1:2] for row in rows)  # as a small matrix may be
    if max(widths) == 3 and None not in thirds and weights and not doubtful:
        if not fractions:
            out.guess("took the third column for weights")
        return "edgelist"
    return out.fail(
        "the table could be an edge list with more columns, an adjacency list or a matrix. Head the "
        "columns source and target, rename the file to .edgelist, .adjlist or .matrix, or name its --format.",
        next(row.line for row in rows if row.filled > 2),
    )


def _edges(rows: list[Row], columns: tuple[int, int], out: Builder, header: Sequence[str] = ()) -> str:
    """Where no header names the columns, the third is the weight."""
    named = len(header) > 2 and not headers.made_up(header)
    names = [cell.lower() for cell in (header if named else ("", "", "weight"))]
    others = {name: i for i, name in enumerate(names) if name and i not in columns}
    wanted = {name: i for name, i in others.items() if name in out.wanted}
    if twice := next((name for name in wanted if names.count(name) > 1), None):
        out.fail(f"two columns are named {quote(twice)}. Rename one of them.")
    filled = False
    for out.line, cells in rows:
        ends = [_node(cells[i], out) for i in columns if i < len(cells) and cells[i]]
        if len(ends) == 2:
            out.edge(ends[0], ends[1])
            if wanted:
                if named and any(cells[len(names) :]):
                    out.fail("the row has more cells than the header. Name every column, and write 0.5, not 0,5.")
                out.describe(ends[0], ends[1], {name: cells[i] for name, i in wanted.items() if i < len(cells)})
        elif ends and (Row(out.line, cells).filled == 1 or 0 not in columns):
            out.note("read lines with one name as a node with no edge:")
        else:
            out.fail("the row lacks a source or a target. Complete it, or delete it.")
        if any(cell for i, cell in enumerate(cells) if i not in columns):
            filled = True
            out.note("ignored weights and other columns")
            if "weight" in names[: len(cells)] and cells[names.index("weight")] == "0":
                out.note("kept edges of weight 0:")
    if filled:
        out.select(others)
    return "edgelist"


def _node(cell: str, out: Builder) -> str:
    if not cell.isdigit():
        if MISSING_VALUE.match(cell):
            out.fail(f"{quote(cell)} stands for a missing value. Write the node's name, or empty the cell.")
        if (value := number(cell)) is not None and (value % 1 or "," in cell):
            out.fail(f"{quote(cell)} is no node's name. Use whole numbers or words, and one separator.")
        if re.fullmatch(r"\d+([\s,;]+\d+)+", cell):
            out.fail(f"{quote(cell)} is several numbers in one cell. Use one separator throughout.")
    out.node(cell)
    return cell
