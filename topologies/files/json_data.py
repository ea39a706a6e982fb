"""Graphs in JSON, or in lists and dicts as Python prints them. Numbers are kept as text, since they may be names."""

import ast
import contextlib
import json
import re
import warnings
from itertools import zip_longest
from typing import Any

from . import headers, tables
from .cells import Row
from .printouts import plain_scalars
from .topology import Builder, canonical, quote

_COMMENT = re.compile(r'("(?:[^"\\]++|\\.)*+")|//.*|/\*(?s:.*?)\*/')
_EXAMPLE = 'Write {"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 1, "target": 2}]}.'
_MOST_PYTHON = 1 << 20  # characters; its parser takes a hundred times that in memory


def read(text: str, out: Builder) -> None:
    out.line = 0  # the parser keeps no positions, so later messages name the item
    document = _parse(text, out)
    several = isinstance(document, list) and all(isinstance(item, dict) and _is_graph(item) for item in document)
    for graph in document if several else [document]:
        if isinstance(graph, dict) and _is_graph(graph):
            _read_node_link(_as_node_link(graph, out), out)
        else:
            out.begin()
            _read_table(graph, out)


def _parse(text: str, out: Builder) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            out.fail(f"an object repeats a key: {quote(', '.join(key for key, _ in pairs))}. Keep one.")
        return fields

    def load(text: str) -> Any:
        return json.loads(text, object_pairs_hook=unique, parse_int=str, parse_float=str, parse_constant=str)

    if "/" in text:
        text = _COMMENT.sub(lambda found: found[1] or re.sub(r".", " ", found[0]), text)
    try:
        return load(text)
    except json.JSONDecodeError as error:
        if python := _from_python(text):
            return load(python)
        out.fail(f"the JSON is damaged at column {error.colno}: {error.msg}. Correct it.", error.lineno)
    except RecursionError:
        out.fail("the nesting is deeper than the limit. Flatten it.")


def _from_python(text: str) -> str | None:
    if len(text) < _MOST_PYTHON and "\\" not in text:
        failures = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)
        with contextlib.suppress(*failures), warnings.catch_warnings(action="ignore"):
            return json.dumps(ast.literal_eval(plain_scalars(text).strip()))
    return None


def _is_graph(document: dict[str, Any]) -> bool:
    return bool(document.keys() & {"nodes", "edges", "links", "elements", "children"})


def _as_node_link(graph: dict[str, Any], out: Builder) -> dict[str, Any]:
    """Convert networkx's cytoscape_data, adjacency_data or tree_data. Any other graph is returned as it is."""
    try:
        if "elements" in graph and "nodes" not in graph:
            return graph | {key: [item["data"] for item in graph["elements"][key]] for key in ("nodes", "edges")}
        if "adjacency" in graph and not graph.keys() & {"edges", "links"}:
            lists = zip(graph["nodes"], graph["adjacency"], strict=True)
            links = [[node["id"], other.pop("id"), other] for node, others in lists for other in others]
            return graph | {"edges": links}
        if "children" in graph and "nodes" not in graph:
            nodes = [graph]
            for node in nodes:  # the list grows as it is read
                nodes += node.get("children", [])
            return {"nodes": nodes, "edges": [[a["id"], b["id"]] for a in nodes for b in a.get("children", [])]}
    except (KeyError, TypeError, ValueError, AttributeError):
        out.fail(f"its nodes or edges are incomplete. {_EXAMPLE}")
    return graph


def _read_node_link(graph: dict[str, Any], out: Builder) -> None:
    """The layout that networkx and d3 write."""
    if not isinstance(nodes := graph.get("nodes"), list):
        out.fail(f'there is no list of "nodes". {_EXAMPLE}')
    keys = [key for key in ("edges", "links") if key in graph]
    if len(keys) != 1 or not isinstance(links := graph[keys[0]], list):
        out.fail(f'there must be one list of "edges" or "links". {_EXAMPLE}')
    out.check_size(len(nodes), len(nodes) + len(links))
    about = graph.get("graph")
    out.begin(_name_of(about.get("name")) if isinstance(about, dict) else "")
    if graph.get("directed") is True:
        out.directed()

    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    labels = [_name_of(node.get("label")) or _name_of(node.get("name")) for node in nodes]
    ends = [_ends(link, f"{keys[0]}[{index}]", out) for index, link in enumerate(links)]
    used = {end for pair in ends for end in pair}
    places = [str(index) for index in range(len(nodes))]
    if any("id" in node for node in nodes):
        ids = [_name_of(node.get("id")) for node in nodes]
    elif used <= set(places):
        ids = places
        out.note("numbered the nodes from 0, as they have no ids")
        if used and labels != places and used <= set(labels):
            out.fail('the edges fit both the nodes\' names and their positions. Give each node an "id".')
    else:
        ids = labels
    for index, (node, label) in enumerate(zip(ids, labels, strict=True)):
        if not node:
            out.fail(f'nodes[{index}] has no "id". Give it one.')
        out.declare(node, label)
    # d3's links may count positions. Among numeric ids, that cannot be told from a mistake.
    if used and used <= set(places) and not any(node.isdigit() for node in ids):
        out.note("read the edges' ends as positions in the list of nodes, from 0")
        ends = [(ids[int(a)], ids[int(b)]) for a, b in ends]
    for (a, b), link in zip(ends, links, strict=True):
        out.edge(a, b)
        if len(link) > 2:
            out.describe(a, b, _attributes(link))


def _has_attributes(link: list[Any]) -> bool:
    """Whether it is an edge as networkx lists one: two ends and a dict."""
    return len(link) == 3 and isinstance(link[2], dict)


def _attributes(link: Any) -> dict[str, Any]:
    fields = link if isinstance(link, dict) else link[2]
    return {name: value for name, value in fields.items() if name not in ("source", "target", "from", "to")}


def _ends(link: Any, place: str, out: Builder) -> tuple[str, str]:
    if isinstance(link, dict):
        if "weight" in link or "value" in link:
            out.weighted()
        link = [link.get("source", link.get("from")), link.get("target", link.get("to"))]
    if isinstance(link, list) and (len(link) == 2 or _has_attributes(link)):
        # A d3 simulation replaces each end by the node itself.
        a, b = (_name_of(end.get("id", end.get("index")) if isinstance(end, dict) else end) for end in link[:2])
        if a and b:
            return a, b
    return out.fail(f'{place} lacks a "source" or a "target". Give it both.')


def _name_of(value: Any) -> str:
    """A number or a string as text, a tuple (the nodes of networkx's grids) as Python prints it, or ""."""
    if isinstance(value, list) and all(isinstance(part, str) for part in value):
        return f"({', '.join(value)})"
    return canonical(value) if isinstance(value, str) else ""


def _read_table(document: Any, out: Builder) -> None:
    """A matrix, a list of edges, each node's neighbours, or a data frame in any of pandas' layouts."""
    keyed = isinstance(document, dict)
    values = list(document.values()) if keyed else document
    kinds = {type(item) for item in values} if isinstance(values, list) else set()
    if kinds not in ({list}, {dict}):
        out.fail(f'there is no list of "nodes". {_EXAMPLE}')
    if not keyed and kinds == {list} and any(map(_has_attributes, values)):
        tables.read_rows(_rows([row[:2] if _has_attributes(row) else row for row in values]), "edgelist", out)
        for a, b, attributes in filter(_has_attributes, values):
            out.describe(_name_of(a), _name_of(b), attributes)
    elif not keyed:
        tables.read_rows(_rows(_of_records(values, out) if kinds == {dict} else values), None, out)
    elif kinds == {dict} and not _holds_only_dicts(values):
        tables.read_rows(_rows(_of_frame(document, out)), None, out)
    elif document.keys() == {"columns", "index", "data"}:
        rows = (row if isinstance(row, list) else [row] for row in document["data"])
        body = ([name, *row] for name, row in zip(document["index"], rows, strict=False))
        tables.read_rows(_rows([["", *document["columns"]], *body]), None, out)
    elif headers.ends_of(list(document)):
        tables.read_rows(_rows([list(document), *zip_longest(*values)]), "edgelist", out)
    else:
        tables.read_neighbours(_rows([[name, *others] for name, others in document.items()]), out)
        for name, others in document.items() if kinds == {dict} else ():
            for other, attributes in others.items():
                out.describe(_name_of(name), _name_of(other), attributes)


def _of_records(records: list[dict[str, Any]], out: Builder) -> list[Any]:
    header = list(records[0])
    if headers.ends_of(header):  # the first edge may lack an attribute that others have
        header += {key: None for record in records for key in record if key not in records[0] and out.select({key: ""})}
    side = header if len(header) == len(records) > 2 else map(str, range(len(records)))
    return [["", *header], *([name, *map(record.get, header)] for name, record in zip(side, records, strict=True))]


def _holds_only_dicts(values: list[dict[str, Any]]) -> bool:
    return all(isinstance(attributes, dict) for others in values for attributes in others.values())


def _of_frame(document: dict[str, dict[str, Any]], out: Builder) -> list[Any]:
    """A data frame that is a dict of dicts, as a table. The outer keys may be its columns or its rows."""
    outer = list(document)
    inner = list(dict.fromkeys(key for values in document.values() for key in values))
    out.check_size(items=len(outer) * len(inner) // 2)
    table = [["", *inner], *([name, *(values.get(key) for key in inner)] for name, values in document.items())]
    transposed = [list(column) for column in zip(*table, strict=True)]
    if (
        headers.are_consecutive(outer)
        and headers.are_consecutive(inner)
        and max(len(outer), len(inner)) <= 3
        and table != transposed
    ):
        out.fail('its keys could be the rows or the columns. Name the columns "source" and "target".')
    return (
        table
        if headers.are_consecutive(outer) and (not headers.are_consecutive(inner) or len(outer) > 3)
        else transposed
    )


def _rows(table: list[Any]) -> list[Row]:
    return [
        Row(0, [str(int(cell)) if isinstance(cell, bool) else _name_of(cell) for cell in row] or [""]) for row in table
    ]
