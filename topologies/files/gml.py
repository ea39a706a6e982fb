"""GML, as yEd, igraph, Gephi, networkx and the Topology Zoo write it."""

import html
import re
from collections.abc import Iterator

from .tokens import Tokens
from .topology import Builder, canonical

_TOKEN = re.compile(r'(?:\s+|#.*)*+(?:(?P<string>"[^"]*+")|(?P<word>[^\s"\[\]]++)|(?P<mark>.)|(?P<end>\Z))')
_ENTITY = re.compile(r"&#?\w{1,10};")


def read(text: str, out: Builder) -> None:
    tokens = Tokens(text, _TOKEN, out)
    while tokens.kind != "end":
        if _key(tokens) == "graph":
            _graph(tokens, out)
        else:
            _value(tokens, 1)


def _graph(tokens: Tokens, out: Builder) -> None:
    out.begin()
    for key in _keys(tokens):
        line = out.line
        if key not in ("node", "edge"):
            value = _value(tokens, 2)
            if key == "directed" and value == "1":
                out.directed()
            elif key in ("name", "label"):
                out.rename(value)
            continue
        fields = {name: _value(tokens, 3) for name in _keys(tokens)}
        out.line = line
        if key == "node":
            label = fields.get("label") or fields.get("name") or fields.get("labelgraphics", "")
            node = canonical(fields.get("id", label))
            out.declare(node, label)
            if fields.get("isgroup") == "1":
                out.group(node)
        elif "source" in fields and "target" in fields:
            a = canonical(fields.pop("source"))
            b = canonical(fields.pop("target"))
            out.edge(a, b)
            if fields:
                out.describe(a, b, fields)
            if "weight" in fields or "value" in fields:
                out.weighted()
        else:
            out.fail("the edge lacks a source or a target. Give it both.")


def _key(tokens: Tokens) -> str:
    if tokens.kind != "word":
        tokens.fail("a key")
    return tokens.take().lower()


def _keys(tokens: Tokens) -> Iterator[str]:
    """The keys of one bracketed list. The caller takes each value."""
    tokens.expect("[")
    while not tokens.accept("]"):
        yield _key(tokens)


def _value(tokens: Tokens, depth: int) -> str:
    """A scalar, or the `text` of a list, which is where yEd keeps a label."""
    if tokens.kind == "word":
        return tokens.take()
    if tokens.kind == "string":
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), tokens.take()[1:-1])
    if tokens.text != "[":
        tokens.fail("a value")
    tokens.out.check_size(depth=depth)
    return {key: _value(tokens, depth + 1) for key in _keys(tokens)}.get("text", "")
