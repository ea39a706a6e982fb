"""Pajek networks (.net) and projects (.paj). Vertices are numbered from 1, listed or not."""

import re

from .topology import Builder, canonical, quote

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VERTEX_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")


def read(text: str, out: Builder) -> None:
    section = ""
    name = ""
    size = 0
    first_mode = 0
    row = 0
    skipping = False
    for out.line, line in enumerate([*text.split("\n"), "*network"], 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            if section == "matrix" and row != (first_mode or size):
                out.fail(f"the matrix has {row} rows, not {first_mode or size}. Complete it.", out.line - 1)
            section = words[0][1:].lower()
            row = 0
            if section == "network":
                name = " ".join(words[1:])
                size = 0
                skipping = False
            elif skipping or section in _VERTEX_DATA:
                section = ""
                skipping = True  # such data has a *Vertices line of its own
            elif section in ("vertices", "nodes"):
                size = _whole(words[1] if words[1:] else "", out)
                first_mode = _whole(words[2], out) if words[2:] and words[2].isdigit() else 0
                out.check_size(size)
                out.begin(name)
                for vertex in range(1, size + 1):
                    out.node(str(vertex))
            elif section not in _LINKS or not size:
                out.fail(f"{quote(words[0])} is unknown or early. Write *Vertices N, then *Edges or *Arcs.")
        elif section in ("vertices", "nodes"):
            out.node(_vertex(words[0], size, out), words[1] if words[1:] else "")
        elif section == "matrix":
            row += 1
            _matrix_row(words, row, first_mode, size, out)
        elif section in _LINKS:
            _links(words, section, size, out)
        elif not skipping:
            out.fail(f"{quote(line)} stands before *Vertices. Remove it, or start it with %.")


def _links(words: list[str], section: str, size: int, out: Builder) -> None:
    if words[0].endswith(":"):  # the number of a relation
        words = words[1:]
    listed = section.endswith("list")
    if len(words) < (1 if listed else 2):
        out.fail("the edge lacks an end. Give it two vertex numbers.")
    for other in words[1:] if listed else words[1:2]:
        a = _vertex(words[0], size, out)
        b = _vertex(other, size, out)
        out.edge(a, b, section.startswith("arcs"))
        if words[2:] and not listed:
            out.weighted()
            named = words[2:] if words[2][:1].isalpha() and len(words) % 2 == 0 else ["weight", *words[2:]]
            out.describe(a, b, dict(zip(named[::2], named[1::2], strict=False)))


def _matrix_row(words: list[str], row: int, first_mode: int, size: int, out: Builder) -> None:
    """In a two-mode network the rows are the first mode's vertices, and the columns are the rest."""
    if len(words) != size - first_mode:
        out.fail(f"the row has {len(words)} entries, not {size - first_mode}. Complete it.")
    for column, word in enumerate(words, first_mode + 1):
        try:
            weight = float(word)
        except ValueError:
            out.fail(f"{quote(word)} is not a number. Write 1 for an edge and 0 for none.")
        if abs(weight) > 0:
            out.edge(str(row), str(column), directed=not first_mode)
            out.describe(str(row), str(column), {"weight": word})
            if weight != 1:
                out.weighted()


def _whole(word: str, out: Builder) -> int:
    if not re.fullmatch("[0-9]{1,18}", canonical(word)):
        out.fail(f"expected a whole number, but found {quote(word)}. Pajek counts and numbers its vertices.")
    return int(canonical(word))


def _vertex(word: str, size: int, out: Builder) -> str:
    number = _whole(word, out)
    if not 1 <= number <= size:
        out.fail(f"vertex {number} is not between 1 and {size}. Renumber it, or correct *Vertices.")
    return str(number)
