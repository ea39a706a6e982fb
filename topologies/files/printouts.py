"""Arrays as numpy, scipy, R and MATLAB print them, turned into plain tables. Each line keeps its number."""

import re

from .topology import Builder

_HEAD = 1 << 16  # characters that show what kind of printout it is
_UNREADABLE = {
    r"\AIGRAPH |\A.* sparse Matrix of class|\A╙|\ALEDA\.GRAPH": "is a form that is not read",
    r"(?m)^ *Columns? \d+ (through|and) \d+": "is a printout that has been wrapped",
    r"(?m)^[^#%/\n]*(?<![\w.])\.\.\.(?![\w.])|^ *:\t:$": "is a printout that leaves out some entries",
}
_ASSIGNMENT = re.compile(r"\A\s*+\w++\s*+=")
_LITERAL = re.compile(
    r"\s*+(?:(?:np\.)?(?:array|matrix)\()?(\[(?:[-+\d\s.,;eE\[\]]++|[tT]rue|[fF]alse)*+)(?:dtype=\w++)?\)?\s*+"
)
_SPARSE_TITLE = re.compile(r"(?m)^(<.* sparse .*|\s*with \d+ stored .*|\s*Coords\s+Values|Compressed Column Sparse.*)$")
_SPARSE_ENTRY = re.compile(r"(?m)^[ \t]*\((\d+), ?(\d+)\)[ \t]+(?:-> )?([-+.\deE]+)[ \t]*$")
_TUPLE = re.compile(r'("[^"\n]*")|\(-?\d+(?:, -?\d+)+\)')


def unwrap(text: str, out: Builder) -> str:
    head = text[:_HEAD]
    for pattern, what in _UNREADABLE.items():
        if found := re.search(pattern, head):
            out.fail(f"this {what}. Write the graph to a CSV or GraphML file.", head.count("\n", 0, found.start()) + 1)
    if name := _ASSIGNMENT.match(head):
        text = "\n" * name[0].count("\n") + text[name.end() :]
    if re.search(r"\[,1\]|\n *\[1,\]", head):  # R's names for the columns and rows of a matrix that has none
        return re.sub(r"(?m)^ *\[(\d+),\]", r"\1", re.sub(r"\[,(\d+)\]", r"V\1", text))
    if literal := _LITERAL.fullmatch(text):
        flowing = re.sub(r"(?<=[\w.,])[ \t]*\n", " ", literal[1]) if literal[1].count("[") > 1 else literal[1]
        return re.sub(r"[];][],; ]*+\n?", "\n", flowing).replace("[", " ").replace(",", " ")
    if _SPARSE_ENTRY.search(head):
        entries = _SPARSE_TITLE.sub("", text)
        if not _SPARSE_ENTRY.sub("", entries).strip():
            return _SPARSE_ENTRY.sub(r"\1 \2 {'weight': \3}", entries)
    if "(" in head:  # the nodes of networkx's grids
        return _TUPLE.sub(lambda found: found[1] or f'"{found[0]}"', text)
    return text
