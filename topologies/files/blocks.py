"""Adjacency lists with a line for each neighbour: networkx's multiline form, and igraph's LGL."""

import re

from .cells import Row
from .topology import Builder, canonical

_NAME = r'("[^"]*"|[^\s,;{}]+)'
_DEGREE = re.compile(rf"{_NAME}[\s,;]+(\d+)")
_NEIGHBOUR = re.compile(rf"{_NAME}[\s,;]+\{{.*\}}")
_LGL_NODE = re.compile(r"# (\S+)")
_LGL_NEIGHBOUR = re.compile(r"([^\s#,;]+)( [-+.\deE]+)?")


def find(text: str, out: Builder) -> list[Row] | None:
    """A row for each node, and one for each of its edges, if the text has either form. LGL's may end in a weight."""
    if "{" not in text and not text.lstrip().startswith("# "):
        return None
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    return _multiline([line for line in lines if not line[1].startswith("#")]) or _lgl(lines, out)


def _name(found: re.Match[str]) -> str:
    return canonical(found[1].strip('"'))


def _multiline(lines: list[tuple[int, str]]) -> list[Row] | None:
    """networkx writes a node and its degree, and then a line for each neighbour, with the edge's attributes."""
    rows = []
    at = 0
    while at < len(lines):
        number, line = lines[at]
        if not (head := _DEGREE.fullmatch(line)):
            return None
        degree = int(head[2][:9])
        block = lines[at + 1 : at + 1 + degree]
        others = [(index, found) for index, other in block if (found := _NEIGHBOUR.fullmatch(other))]
        if len(others) != degree:
            return None
        node = _name(head)
        rows += [Row(number, [node]), *(Row(index, [node, _name(found)]) for index, found in others)]
        at += 1 + degree
    return rows if any(len(row.cells) > 1 for row in rows) else None


def _lgl(lines: list[tuple[int, str]], out: Builder) -> list[Row] | None:
    """LGL has `# node`, then lines of a neighbour and perhaps a weight. An edge list with comments can look alike."""
    rows: list[Row] = []
    whole_weights = False
    for number, line in lines:
        if head := _LGL_NODE.fullmatch(line):
            rows.append(Row(number, [_name(head)]))
        elif rows and (other := _LGL_NEIGHBOUR.fullmatch(line)):
            rows.append(Row(number, [rows[-1].cells[0], _name(other), *(other[2] or "").split()]))
            whole_weights |= bool(other[2]) and other[2].strip().isdigit()
        else:
            return None
    neighbours = {name for row in rows for name in row.cells[1:2]}
    heads = {row.cells[0] for row in rows}
    alike = len({name.isdigit() for name in heads | neighbours}) == 1
    if not neighbours or (whole_weights and not alike and out.path.suffix != ".lgl"):
        return None
    if whole_weights and not heads & neighbours and out.path.suffix != ".lgl":
        out.guess("took the lines that begin with # for comments; if this is LGL, rename it to .lgl")
        return None
    return rows
