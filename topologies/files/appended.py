"""The attributes that networkx appends to an edge's line, as a Python dict: `1 2 {'range': 0.5}`."""

import ast
import re
import warnings

from .cells import APPENDED
from .topology import Builder, quote

_NOT_EMPTY = re.compile(r"\{[^}]")
_KEY = re.compile(r"""[{,]\s*+['"]?([^'",:{]*+)['"]?\s*+:""")
_LONGEST = 1 << 16  # characters of one dict; Python's parser takes a hundred times that in memory


def describe_edges(text: str, out: Builder) -> None:
    """Give each edge that has been read from the text the attributes on its line."""
    if not _NOT_EMPTY.search(text):
        return
    lines = text.split("\n")
    for a, b, line in out.edges():
        out.line = line
        if found := APPENDED.match(lines[line - 1]):
            names = dict.fromkeys(_KEY.findall(found[1]))
            if "weight" in names:
                out.weighted()
            if out.select(names):  # parsing is slow, so it is done only for a value that is wanted
                out.describe(a, b, _parse(found[1], out))


def _parse(text: str, out: Builder) -> dict[str, object]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text[:_LONGEST], mode="eval").body
        if isinstance(tree, ast.Dict):
            return {str(_plain(key)): _plain(value) for key, value in zip(tree.keys, tree.values, strict=True) if key}
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    return out.fail(f"the attributes {quote(text)} cannot be read. Write them like {{'range': 0.5}}.")


def _plain(node: ast.expr) -> object:
    """A constant's value, or else the expression as it is written. Nothing is run."""
    return node.value if isinstance(node, ast.Constant) else ast.unparse(node)
