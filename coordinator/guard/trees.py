"""Minimum spanning trees, and bottleneck biconnected spanning subgraphs: those with no cut node."""

import numpy as np

from ...transport.kernels import Floats, Ints, kernel


def shortest_tree(nodes: int, edges: Ints, length: Floats) -> Ints:
    """The edges of a minimum spanning forest, shortest first (Kruskal)."""
    return _join(nodes, edges, length.argsort())


@kernel
def is_connected(nodes: int, edges: Ints) -> bool:
    return len(_join(nodes, edges, np.arange(len(edges)))) == nodes - 1


def shortest_biconnected(nodes: int, edges: Ints, length: Floats) -> Ints:
    """At most 2·nodes − 3 edges that leave no cut node, and whose longest is as short as can be; it comes last.
    Empty if all the edges together have a cut node."""
    order = length.argsort()
    return _close_cycles(nodes, edges, order, _join(nodes, edges, order))


def is_biconnected(nodes: int, edges: Ints) -> bool:
    return len(shortest_biconnected(nodes, edges, np.zeros(len(edges)))) > 0


@kernel
def _close_cycles(nodes: int, edges: Ints, order: Ints, tree: Ints) -> Ints:
    """Each edge of the tree starts as a block of its own, and is known by its lower node. A further edge closes a
    cycle, and so merges the blocks along it. It is kept if there were several. One block has no cut node."""
    chosen = np.empty(2 * nodes, np.int64)
    if len(tree) < nodes - 1:
        return chosen[:0]
    above, depth = _hang(nodes, edges, tree)
    block = np.arange(nodes)
    blocks = nodes - 1
    found = nodes - 1
    for k in range(found):
        chosen[k] = tree[k]
    for e in order:
        if blocks == 1:
            break
        a = edges[e, 0]
        b = edges[e, 1]
        before = blocks
        merged = -1
        while a != b:
            if depth[a] < depth[b]:
                a, b = b, a
            own = a
            while block[own] != own:
                block[own] = block[block[own]]
                own = block[own]
            if merged < 0:
                merged = own
            elif own != merged:
                block[own] = merged
                blocks -= 1
            a = above[a]
        if blocks < before:
            chosen[found] = e
            found += 1
    return chosen[: found if blocks == 1 else 0]


@kernel
def _hang(nodes: int, edges: Ints, tree: Ints) -> tuple[Ints, Ints]:
    """With a spanning tree hung from node 0: the node above each, and its depth."""
    above = np.zeros(nodes, np.int64)
    depth = np.full(nodes, -1, np.int64)
    depth[0] = 0
    left = nodes - 1
    while left:
        for e in tree:
            for end in range(2):
                high = edges[e, end]
                low = edges[e, 1 - end]
                if depth[low] < 0 <= depth[high]:
                    above[low] = high
                    depth[low] = depth[high] + 1
                    left -= 1
    return above, depth


@kernel
def _join(nodes: int, edges: Ints, order: Ints) -> Ints:
    """The edges that join two components when taken in this order, by union-find."""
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
            if found == nodes - 1:
                break
    return chosen[:found]
