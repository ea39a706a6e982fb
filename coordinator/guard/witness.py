"""The witness: the links that make the rule true at the shortest range."""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints
from ..formula import Node, Spanning, Sum
from ..trees import shortest_tree


class Choice(NamedTuple):
    reach: float  # the span of its longest link
    links: Ints  # rows of the formula's table
    graphs: tuple[str, ...] = ()  # names of the chosen graphs


def choose(node: Node, spans: Floats) -> Choice:
    if isinstance(node, Spanning):
        tree = shortest_tree(len(node.members), node.edges, spans[node.atoms]) + node.atoms.start
        return Choice(spans[tree[-1]], tree)
    if isinstance(node, Sum):
        return min((choose(term, spans) for term in node.terms), key=lambda choice: choice.reach)
    own = Choice(reach=spans[node.atoms].max(initial=0.0), links=node.atoms, graphs=(node.name,) if node.name else ())
    if not node.terms:
        return own
    reach, links, graphs = zip(own, *(choose(term, spans) for term in node.terms), strict=True)
    return Choice(reach=max(reach), links=np.concatenate(links), graphs=sum(graphs, ()))
