import networkx as nx
import numpy as np
import pytest

from nearfar.coordinator.trees import shortest_tree


def test_the_witness_of_connected_is_a_minimum_spanning_tree():
    graph = nx.gnm_random_graph(40, 200, seed=2)
    length = np.random.default_rng(2).random(200)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, length, strict=True)), "weight")
    chosen = shortest_tree(40, np.array(graph.edges), length)
    assert length[chosen].sum() == pytest.approx(nx.minimum_spanning_tree(graph).size("weight"))
