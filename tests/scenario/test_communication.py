"""Who hears whom, as each kind of graph file says it."""

import networkx as nx
import numpy as np
import pytest
from commands import nearfar, write

from nearfar.errors import InputError
from nearfar.scenario.load import load_mission

ROBOTS = [{"id": k, "start": [0.3 * k, 0]} for k in (1, 2, 3)]
DIRECTED = {("1", "2"): 2.0, ("2", "1"): 0.5, ("2", "3"): 3.0}


def digraph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((*ends, weight) for ends, weight in DIRECTED.items())
    return graph


@pytest.fixture
def edges(tmp_path):
    def read(communication, **more):
        path = write(tmp_path, **{"robots": ROBOTS, "controller": "consensus", "communication": communication} | more)
        return {(edge.sender, edge.receiver): edge for edge in load_mission(path).communication.phases[0].edges}

    return read


def weights(edges):
    return {ends: edge.weight for ends, edge in edges.items()}


WRITERS = {
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.gexf": nx.write_gexf,
    "g.net": nx.write_pajek,
    "g.dot": lambda _, path: path.write_text("digraph { 1 -> 2 [weight=2]; 2 -> 1 [weight=0.5]; 2 -> 3 [weight=3] }"),
    "g.csv": lambda _, path: path.write_text(",1,2,3\n1,0,2,0\n2,0.5,0,3\n3,0,0,0\n"),
    "g.edgelist": nx.write_edgelist,
    "g.edges": nx.write_weighted_edgelist,
}


@pytest.mark.parametrize("name", WRITERS)
def test_directions_and_weights_are_kept(edges, tmp_path, name):
    WRITERS[name](digraph(), tmp_path / name)
    assert weights(edges({"graph": name} | ({"directed": True} if ".edge" in name else {}))) == DIRECTED


def test_in_a_bare_matrix_the_column_hears_the_row(edges, tmp_path):
    np.savetxt(tmp_path / "g.txt", nx.to_numpy_array(digraph()))
    assert weights(edges({"graph": "g.txt", "nodes": {0: 1, 1: 2, 2: 3}})) == DIRECTED


def test_a_list_that_looks_directed_is_questioned(edges, tmp_path, capsys):
    nx.write_weighted_edgelist(digraph(), tmp_path / "g.edges")
    assert weights(edges("g.edges")) == DIRECTED | {("3", "2"): 3.0}
    assert "`directed: true`" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_edge_with_no_direction_has_its_numbers_both_ways(edges, tmp_path, encoding):
    (tmp_path / "g.csv").write_text("Source;Target;Loss;Delay\r\n1;2;0.25;\r\n2;3;;0.1\r\n", encoding)
    found = {ends: (edge.loss, edge.delay) for ends, edge in edges("g.csv").items()}
    assert found == {
        ("1", "2"): (0.25, None),
        ("2", "1"): (0.25, None),
        ("2", "3"): (None, 0.1),
        ("3", "2"): (None, 0.1),
    }


def test_one_file_serves_connectivity_too(edges, tmp_path):
    (tmp_path / "g.dot").write_text("graph { base -- a -- b }")
    links = {"rule": "g.dot", "nodes": {"a": 1, "b": 2}}
    assert edges("g.dot", connectivity=links, stations=[{"id": "base", "at": [0, 0]}]).keys() == {
        ("1", "2"),
        ("2", "1"),
    }


@pytest.mark.parametrize(
    ("communication", "text", "said"),
    [
        ("rign", "", "no graph rign. Name a graph file, or one of line, ring"),
        ("g.dot", "graph { 1 -- 2 [loss=20] }", "g.dot:1: edge 1--2 has the loss '20', which is out of range"),
        ("g.dot", 'graph { 1 -- 2 [delay="5 ms"] }', "no number"),
        ("g.dot", "graph { 1 -- 7 }", "under communication"),
        ("g.dot", "graph { 1 -- 2 } graph { 2 -- 3 }", "holds 2 graphs. Choose one, as in `g.dot#1`"),
        ({"graph": "g.dot", "directed": True}, "graph { 1 -- 2 }", "its edges have no direction"),
        ({"graph": [{"at": 1, "graph": "ring"}]}, "", "Add one with `at: 0`"),
        ({"graph": [{"at": 0, "graph": "ring"}, {"at": 0, "graph": "line"}]}, "", "two graphs begin at 0 s"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(edges, tmp_path, communication, text, said):
    (tmp_path / "g.dot").write_text(text)
    with pytest.raises(InputError) as refusal:
        edges(communication)
    assert said in str(refusal.value)


def test_too_many_edges_are_refused(edges):
    with pytest.raises(InputError, match="limit of 40,000 edges"):
        edges("complete", robots=None, team={"layout": "grid", "count": 201})


def test_check_lists_the_edges_and_warns_if_nobody_listens(tmp_path):
    (tmp_path / "g.dot").write_text("digraph { 1 -> 2 [weight=2, loss=0.5]; 2 -> 3 }")
    done = nearfar("check", write(tmp_path, robots=ROBOTS, communication="g.dot"))
    assert "1->2 (weight 2, loss 0.5), 2->3" in done.stdout
    assert "communication has no effect" in done.stderr
