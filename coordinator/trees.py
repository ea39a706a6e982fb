"""Spanning trees of a table of links."""

import numpy as np

from .compiled import Floats, Ints, kernel


def shortest_tree(nodes: int, edges: Ints, length: Floats) -> Ints:
    """The edges of a minimum spanning forest, shortest first (Kruskal)."""
    return _join(nodes, edges, np.argsort(length))


def is_joined(nodes: int, edges: Ints) -> bool:
    return len(_join(nodes, edges, np.arange(len(edges)))) == nodes - 1


@kernel
def _join(nodes: int, edges: Ints, order: Ints) -> Ints:
    parent = np.arange(nodes)
    chosen = np.empty(nodes, np.int64)
    found = 0
    for e in order:
        a = edges[e, 0]
        b = edges[e, 1]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        if a != b:
            parent[a] = b
            chosen[found] = e
            found += 1
    return chosen[:found]
