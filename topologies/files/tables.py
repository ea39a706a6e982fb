"""Edge lists and adjacency lists, and how to tell them from each other and from a matrix."""

import re
from typing import NoReturn

from . import matrix
from .cells import LOST, Row, content_lines, number, split, trim
from .topology import Builder, quote

_HEADERS = (
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("from", "to"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("robot1", "robot2"),
    ("robota", "robotb"),
    ("endnodes1", "endnodes2"),  # MATLAB's writetable(G.Edges)
    ("fromnodeid", "tonodeid"),
)
_NEIGHBOURS = ("neighbours", "neighbors")
_TITLE_ROWS = 5  # that may stand above a header
_COLON = re.compile(r'\s*+("[^"]*+"|[^\s:,;"]++)\s*+:([^:]*+)')
_ARROW = re.compile(r"(?<=[\w\"])\s?(?:--|<?->)\s?(?=[\w\"])")
_LITERAL = re.compile(r"\s*+(?:\w++\s*+=\s*+)?(\[[-+\d\s.,;eE\[\]]*+)")


def read(text: str, format: str | None, out: Builder) -> str:
    """Read a table as `format`, or as its shape says if that is None. Returns the format read."""
    out.begin()
    if literal := _LITERAL.fullmatch(text):  # as MATLAB and numpy print a matrix
        text = re.sub(r"[];][],; ]*+\n?", "\n", literal[1]).replace("[", " ").replace(",", " ")
    lines = content_lines(text, out)
    if lines and format in (None, "adjlist") and all(_COLON.fullmatch(line) for _, line in lines):
        format = "adjlist"
        lines = [(index, re.sub(r"[][:,;]", " ", line)) for index, line in lines]
    elif all(_ARROW.search(line) for _, line in lines):
        lines = [(index, _ARROW.sub(" ", line).rstrip("; ")) for index, line in lines]
    grid = split(lines, out)
    rows = trim(grid)
    if not rows:
        out.fail("the file holds only comments and empty cells. Add the edges.", 1)
    out.line = rows[0].line
    if format in (None, "edgelist"):
        for index, row in enumerate(rows[: _TITLE_ROWS + 1]):
            if columns := _columns(row.cells):
                out.note("skipped lines above the header:", index)
                _edges([r for r in rows[index + 1 :] if r.cells != row.cells], columns, out, row.cells)
                return "edgelist"
    if format in (None, "adjlist") and "".join(rows[0].cells[1:]).lower() in _NEIGHBOURS:
        rows = [Row(r.line, r.cells[:1] + re.split(r"[\s,;]+", " ".join(r.cells[1:]))) for r in rows[1:]]
        format = "adjlist"
    if format == "adjlist" and len(rows) > 2 and matrix.Matrix(rows).spellings() == {"0", "1"}:
        format = None  # an adjacency list names a different node on each line
    if format in (None, "matrix"):
        if found := _matrix(grid, rows, format, out):
            matrix.read(found, out)
            return "matrix"
        if format == "matrix" or _meant_as_matrix(rows):
            _not_square(rows, out)
    rows = _without_header(rows, out)
    format = format or _list_format(rows, out)
    if format == "edgelist":
        _edges(rows, (0, 1), out)
    else:
        for out.line, cells in rows:
            node = _node(cells[0].removesuffix(":"), out)
            for other in filter(None, cells[1:]):
                out.edge(node, _node(other, out))
    return format


def _columns(header: list[str]) -> tuple[int, int] | None:
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in header]
    return next(((names.index(a), names.index(b)) for a, b in _HEADERS if a in names and b in names), None)


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _matrix(grid: list[Row], rows: list[Row], format: str | None, out: Builder) -> matrix.Matrix | None:
    # Where blanks stand for zeros, an empty row or column is a node and must not be trimmed.
    sparse = matrix.find(grid)
    if sparse and sparse.hollow() and "" in (cells := sparse.spellings()) and cells <= {"", "1", "x", "X"}:
        return sparse
    titles = 0
    while titles < min(_TITLE_ROWS, len(rows) - 1) and _filled(rows[titles]) == 1:
        if matrix.value("".join(rows[titles].cells)) is not None:
            break
        titles += 1
    found = matrix.find(trim(rows[titles:]))
    if found is None or (format is None and not _convincing(found, rows[titles])):
        return None
    out.note("skipped lines above the header:", titles)
    return found


def _convincing(found: matrix.Matrix, first: Row) -> bool:
    """Whether a square table is a matrix, and not a list that happens to be square."""
    size = len(found.rows)
    if size < 2:
        return False
    if size == 2 and found.columns and not found.margin:  # the shape of three edges
        return found.hollow() or found.laplacian()
    both_names = found.margin and found.rows[0] != first
    return bool(both_names or found.binary() or found.hollow() or found.laplacian()) or (
        size > 3 and _mostly_binary(found)
    )


def _meant_as_matrix(rows: list[Row]) -> bool:
    """An empty corner, or wide rows of zeros and ones, make no sense as a list."""
    inner = matrix.Matrix(rows[1:], 1)
    if len(rows) < 2 or _filled(rows[1]) < 3:
        return False
    if len(rows[1].cells) == 3 and rows[0].cells[0]:  # weights of 1 must not count against an edge list
        return matrix.Matrix(rows).binary()
    return not rows[0].cells[0] or _mostly_binary(inner)


def _mostly_binary(inner: matrix.Matrix) -> bool:
    cells = [cell for row in inner.rows[:_TITLE_ROWS] for cell in row.cells[inner.margin :] if cell]
    return cells.count("0") + cells.count("1") > 0.7 * len(cells)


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


def _without_header(rows: list[Row], out: Builder) -> list[Row]:
    """Words above a list of numbered nodes are a header, whatever they say."""
    words = 0
    while words < min(_TITLE_ROWS, len(rows) - 1) and all(number(c) is None for c in rows[words].cells):
        words += 1
    ends = {cell for row in rows[words:] for cell in row.cells[:2] if cell}
    if words == 1 and all(cell.isdigit() for cell in ends):
        out.note(f"took line {rows[0].line}, {quote(' '.join(rows[0].cells))}, for a header")
        return rows[1:]
    return rows


def _list_format(rows: list[Row], out: Builder) -> str:
    widths = {_filled(row) for row in rows}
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
    weights = not once or any(third and third % 1 for third in thirds) or len(set(thirds)) == 1 < len(thirds)
    if max(widths) == 3 and None not in thirds and weights:
        return "edgelist"
    return out.fail(
        "the table could be an edge list with more columns, an adjacency list or a matrix. Head the "
        "columns source and target, rename the file to .edgelist, .adjlist or .matrix, or name its --format.",
        next(row.line for row in rows if _filled(row) > 2),
    )


def _edges(rows: list[Row], columns: tuple[int, int], out: Builder, header: list[str] | None = None) -> None:
    names = [cell.lower() for cell in header or ("", "", "weight")]
    for out.line, cells in rows:
        ends = [_node(cells[i], out) for i in columns if i < len(cells) and cells[i]]
        if len(ends) == 2:
            out.edge(*ends)
        elif ends and (_filled(Row(out.line, cells)) == 1 or 0 not in columns):
            out.note("read lines with one name as a node with no edge:")
        else:
            out.fail("the row lacks a source or a target. Complete it, or delete it.")
        if any(cell for i, cell in enumerate(cells) if i not in columns):
            out.note("ignored weights and other columns")
            if "weight" in names[: len(cells)] and cells[names.index("weight")] == "0":
                out.note("kept edges of weight 0:")
    first = {cell for cell in rows[0].cells[:2] if number(cell) is None} if rows and not header else set()
    if len(first) == 2 and rows[1:] and not any(first.intersection(row.cells) for row in rows[1:]):
        out.note(f"read line {rows[0].line} as an edge; if it is a header, change it to source and target")


def _node(cell: str, out: Builder) -> str:
    if not cell.isdigit():
        if LOST.match(cell):
            out.fail(f"{quote(cell)} stands for a missing value. Write the node's name, or empty the cell.")
        if (value := number(cell)) is not None and (value % 1 or "," in cell):
            out.fail(f"{quote(cell)} is no node's name. Use whole numbers or words, and one separator.")
        if re.fullmatch(r"\d+([\s,;]+\d+)+", cell):
            out.fail(f"{quote(cell)} is several numbers in one cell. Use one separator throughout.")
    out.node(cell)
    return cell
