"""Incidence matrices: a row for each node, and a column for each edge."""

from .cells import Row, number
from .sparse import not_zero
from .topology import Builder


def edges_of(rows: list[Row]) -> list[tuple[int, int]] | None:
    """Each column must hold 1 and -1, or 1 and 1. A square table that could be an adjacency matrix is one."""
    width = len(rows[0].cells)
    columns: list[list[tuple[int, float | None]]] = [[] for _ in range(width)]
    for node, row in enumerate(rows):
        if len(row.cells) != width:
            return None
        for column, cell in not_zero(row.cells).items():
            columns[column].append((node, number(cell)))
            if len(columns[column]) > 2:
                return None
    if len(rows) < 3 or any(len(column) != 2 for column in columns):
        return None
    pairs = {(first, second) for (_, first), (_, second) in columns}
    diagonal = {row.cells[node] for node, row in enumerate(rows)} if len(rows) == width else {"0", "1"}
    if pairs <= {(1, -1), (-1, 1)} or (pairs == {(1, 1)} and len(diagonal) > 1):
        return [(a, b) for (a, _), (b, _) in columns]
    return None


def read(rows: list[Row], edges: list[tuple[int, int]], out: Builder) -> None:
    out.guess("read the table as an incidence matrix, and numbered its rows from 0")
    for node in range(len(rows)):
        out.declare(str(node))
    for a, b in edges:
        out.edge(str(a), str(b))
