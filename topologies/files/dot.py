"""Graphviz's DOT language. pydot takes a millisecond an edge, and far longer on nested subgraphs."""

import html
import re
from itertools import pairwise, product

from .tokens import Tokens
from .topology import Builder, quote

_TOKEN = re.compile(
    r"(?:\s+|(?://|#).*|/\*(?s:.*?)\*/)*+"
    r'(?:(?P<string>"(?:[^"\\]++|\\(?s:.))*+")|(?P<word>-?[\w.\x80-\U0010ffff]++)|(?P<mark>--|->|.)|(?P<end>\Z))'
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_ANGLE = re.compile("[<>]")

_Nodes = dict[str, None]  # a set that keeps the file's order


def read(text: str, out: Builder) -> None:
    tokens = Tokens(text, _TOKEN, out)
    while tokens.kind != "end":
        tokens.accept("strict")
        kind = tokens.accept("graph", "digraph") or tokens.fail("'graph' or 'digraph'")
        out.begin("" if tokens.text == "{" else _name(tokens))
        if kind.lower() == "digraph":
            out.directed()
        _block(tokens, {}, {}, 1)
        tokens.accept(";")


def _block(tokens: Tokens, subgraphs: dict[str, _Nodes], defaults: dict[str, str], depth: int) -> _Nodes:
    """Read the statements between braces, and return the nodes that they name. `edge [...]` sets `defaults` for the
    edges that follow it, up to the closing brace."""
    out = tokens.out
    out.check_size(depth=depth)
    tokens.expect("{")
    members: _Nodes = {}
    while not tokens.accept("}"):
        if tokens.accept(";"):
            continue
        if tokens.accept("edge"):
            defaults = defaults | out.select(_attributes(tokens))
            continue
        if tokens.accept("graph", "node"):
            _attributes(tokens)
            continue
        plain = tokens.text.lower() not in ("{", "subgraph")
        ends = [_end(tokens, subgraphs, defaults, depth)]
        while tokens.accept("--", "->"):
            ends.append(_end(tokens, subgraphs, defaults, depth))
        attributes = _attributes(tokens)
        for end in ends if depth > 1 else ():  # only a subgraph can be the end of an edge
            members |= end
        selected = defaults | out.select(attributes) if attributes and len(ends) > 1 else defaults
        for left, right in pairwise(ends):
            out.check_size(items=len(left) * len(right))
            for a, b in product(left, right):
                out.edge(a, b)
                if selected:
                    out.describe(a, b, selected)
        if len(ends) == 1 and plain:
            for node in ends[0]:
                out.node(node, re.sub(r"\\[nlr]", " ", attributes.get("label", "")).replace(r"\N", node))
        elif "weight" in attributes:
            out.weighted()
        if len(ends) > 1 and "invis" in attributes.get("style", ""):
            out.note("kept invisible edges:")
    return members


def _end(tokens: Tokens, subgraphs: dict[str, _Nodes], defaults: dict[str, str], depth: int) -> _Nodes:
    """One end of an edge: a subgraph or a list of nodes. `key = value` is read too, and names none."""
    if tokens.accept("subgraph") and tokens.text != "{":
        members = subgraphs.setdefault(_name(tokens), {})
        if tokens.text == "{":
            members |= _block(tokens, subgraphs, defaults, depth + 1)
        return members
    if tokens.text == "{":
        return _block(tokens, subgraphs, defaults, depth + 1)
    nodes: _Nodes = {}
    while True:
        node = _name(tokens)
        if tokens.accept("="):
            _name(tokens)
            return nodes
        if tokens.kind == "word" and tokens.text[0] == "-" and not tokens.source[tokens.start - 1].isspace():
            # Graphviz reads `robot-1` as the two nodes `robot` and `-1`, which nobody means.
            tokens.out.fail(f"{quote(node + tokens.text)} has one hyphen. Quote a name; join nodes with --.")
        while tokens.accept(":"):
            _name(tokens)  # a port only says where on the node the edge is drawn
        tokens.out.node(node)
        nodes[node] = None
        if not tokens.accept(","):
            return nodes


def _attributes(tokens: Tokens) -> dict[str, str]:
    attributes: dict[str, str] = {}
    while tokens.accept("["):
        while not tokens.accept("]"):
            key = _name(tokens)
            if tokens.accept("="):
                attributes[key] = _name(tokens)
            elif key.isdigit() and attributes:  # a decimal comma has cut the last value in two
                attributes[next(reversed(attributes))] += f",{key}"
            tokens.accept(",", ";")
    return attributes


def _name(tokens: Tokens) -> str:
    if tokens.kind == "word" and tokens.text.lower() not in _KEYWORDS:
        return tokens.take()
    if tokens.text == "<":
        depth = 0
        for angle in _ANGLE.finditer(tokens.source, tokens.start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                markup = tokens.source[tokens.end : angle.start()]
                tokens.end = angle.end()
                tokens.take()
                return html.unescape(re.sub(r"<[^<>]*+>|&#\d{9,}", " ", markup)).strip()
    parts = []
    while tokens.kind == "string":
        parts.append(tokens.take()[1:-1].replace("\\\n", "").replace('\\"', '"'))
        if not tokens.accept("+"):
            return "".join(parts)
    return tokens.fail("a name")
