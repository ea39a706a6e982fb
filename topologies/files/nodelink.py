"""Node-link JSON, as networkx and d3 write it."""

from typing import Any

from .topology import Builder, canonical

SHAPE = 'Write {"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": 1, "target": 2}]}.'


def read(graph: Any, out: Builder) -> None:
    if not isinstance(graph, dict) or not isinstance(nodes := graph.get("nodes"), list):
        out.fail(f'there is no list of "nodes". {SHAPE}')
    keys = [key for key in ("edges", "links") if key in graph]
    if len(keys) != 1 or not isinstance(links := graph[keys[0]], list):
        out.fail(f'there must be one list of "edges" or "links". {SHAPE}')
    out.check_size(len(nodes), len(nodes) + len(links))
    about = graph.get("graph")
    out.begin(name_of(about.get("name")) if isinstance(about, dict) else "")
    if graph.get("directed") is True:
        out.directed()

    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    labels = [name_of(node.get("label")) or name_of(node.get("name")) for node in nodes]
    ends = [_ends(link, f"{keys[0]}[{index}]", out) for index, link in enumerate(links)]
    used = {end for pair in ends for end in pair}
    places = [str(index) for index in range(len(nodes))]
    if any("id" in node for node in nodes):
        ids = [name_of(node.get("id")) for node in nodes]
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
    for a, b in ends:
        out.edge(a, b)


def _ends(link: Any, place: str, out: Builder) -> tuple[str, str]:
    if isinstance(link, dict):
        if "weight" in link or "value" in link:
            out.weighted()
        link = [link.get("source", link.get("from")), link.get("target", link.get("to"))]
    if isinstance(link, list) and len(link) == 2:
        # A d3 simulation replaces each end by the node itself.
        a, b = (name_of(end.get("id", end.get("index")) if isinstance(end, dict) else end) for end in link)
        if a and b:
            return a, b
    return out.fail(f'{place} lacks a "source" or a "target". Give it both.')


def name_of(value: Any) -> str:
    """A number or a string as text, a tuple (the nodes of networkx's grids) as Python prints it, or ""."""
    if isinstance(value, list) and all(isinstance(part, str) for part in value):
        return f"({', '.join(value)})"
    return canonical(value) if isinstance(value, str) else ""
