"""Graph files, read as simple undirected graphs.

networkx decodes graph6. Its other readers misread or reject ordinary files and give no line
numbers, so those formats are read here, and tested against what networkx writes.
"""

import re
from collections.abc import Callable, Collection
from pathlib import Path

from ...errors import InputError
from ..text import decode_leniently, read_bytes
from . import dot, gml, graph6, json_data, markup, pajek, tables
from .topology import MAX_BYTES, Builder, Topology, quote

__all__ = ["FORMATS", "Topology", "read_graphs"]

_READERS: dict[str, Callable[[str, Builder], None]] = {
    "graphml": markup.read_graphml,
    "gml": gml.read,
    "gexf": markup.read_gexf,
    "dot": dot.read,
    "pajek": pajek.read,
    "json": json_data.read,
    "graph6": graph6.read,
}
FORMATS = (*_READERS, "edgelist", "adjlist", "matrix")

_EXTENSIONS = {f".{name}": name for name in FORMATS} | {
    ".gv": "dot",
    ".net": "pajek",
    ".paj": "pajek",
    ".g6": "graph6",
    ".s6": "graph6",
    ".edges": "edgelist",
    ".ncol": "edgelist",
    ".lgl": "adjlist",
}
# Groups here are atomic rather than possessive, which Python 3.11.2 matches wrongly.
_COMMENTS = re.compile(r"(?>(?:\s+|(?:#|%|//).*|/\*(?s:.*?)\*/)*)")
_OPENINGS = {
    "gexf": r"(?=<)(?:(?!<graphml).)*?<(\w+:)?gexf\b",
    "graphml": r"<(?![\w ]* sparse )[?!a-z]",
    "json": r"\{|\[\s*([{(]|\[\s*[\"'])",
    "pajek": r"\*[a-z]",
    "gml": r'(?>(\w+\s+("[^"]*"|[\d.]+)\s+)*)graph\s*\[',
    "dot": r'(strict\s+)?(di)?graph\b\s*+("[^"]*"|[^\s{]*+)\s*+(\{|/[/*])',
    "graph6": r">>(graph|sparse)6<<",
}
_SNIFFED = 1 << 16  # characters: room for the licence that may stand above an XML root

# Formats that would pass for a damaged text or, worse, for an edge list.
_FOREIGN = {
    (b"PK\3\4", b"\xd0\xcf\x11\xe0"): "a workbook or an archive. Export the graph as CSV or GraphML",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed. Unpack it first",
    (b"MATLAB 5", b"MATLAB 7"): "a MAT-file. Export it with writematrix(full(A), 'graph.csv')",
    (b"\x93NUMPY",): "a binary array. Export it with numpy.savetxt('graph.csv', A, '%g', ',')",
    (b"%%MatrixMarket",): "in Matrix Market format. Export it as an edge list or a CSV matrix",
}
_FOREIGN_EXTENSIONS = (".tgf", ".gdf", ".dl", ".dimacs", ".metis")


def read_graphs(path: Path, format: str | None = None, attributes: Collection[str] = ()) -> list[Topology]:
    """Every graph in the file, with its values of these edge `attributes`. Without a `format` from FORMATS, the
    content decides, then the extension."""
    if format is not None and format not in FORMATS:
        raise InputError(f"{path}: {quote(format)} is not a format. Use one of {', '.join(FORMATS)}.")
    out = Builder(path, attributes)
    data = read_bytes(path, MAX_BYTES)
    for marks, what in _FOREIGN.items():
        if data.startswith(marks):
            out.fail(f"the file is {what}.")
    text, out.undecoded = decode_leniently(data, path)
    del data
    if not text or text.isspace():
        out.fail("the file is empty. Save the graph again.")
    format = format or _sniff(text, out)
    if format in _READERS:
        _READERS[format](text, out)
        return out.finish(format)
    return out.finish(tables.read(text, format, out))


def _sniff(text: str, out: Builder) -> str | None:
    """The format, or None for a table whose shape has to tell."""
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    head = text[start : start + _SNIFFED]
    for format, opening in _OPENINGS.items():
        if re.match(opening, head, re.IGNORECASE | re.DOTALL):
            return format
    # Windows editors append .txt to the name that the user typed.
    extension = Path(out.path.name.lower().removesuffix(".txt")).suffix
    if extension in _FOREIGN_EXTENSIONS:
        out.fail(f"the {extension} format is not read. Export the graph as GraphML or GML.")
    if extension in _EXTENSIONS:
        return _EXTENSIONS[extension]
    return "graph6" if re.fullmatch(r"(?>(:?[?-~]++[ \t]*+(\n\s*+|\Z))+)", head) else None
