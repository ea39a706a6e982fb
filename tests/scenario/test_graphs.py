"""Graph files in a scenario: one graph of several, and a link distance for each edge."""

import io
import json

import networkx as nx
import numpy as np
import pytest

from nearfar import InputError
from nearfar.scenario.load import load_mission
from nearfar.topologies.files import read_graphs
from nearfar.topologies.rules import leaves

RANGES = {"12": 0.35, "23": None, "34": 1.0, "14": 0.5}
ROBOTS = [{"id": n, "start": start} for n, start in enumerate([[0, 0], [0.2, 0], [0.2, 0.2], [0, 0.2]], 1)]


@pytest.fixture
def links(tmp_path, monkeypatch):
    """Each link's own distance, by its two robots."""
    monkeypatch.chdir(tmp_path)

    def load(files, **connectivity):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        keys = {"rule": next(iter(files), None), "range_attribute": "range"} | connectivity
        rule = load_mission({"robots": ROBOTS, "connectivity": keys}).team.constraints.rule
        return {"".join(sorted((link.a, link.b))): link.distance for link in leaves(rule)}

    return load


def ranged(kind=nx.Graph):
    graph = kind()
    graph.add_edge(2, 3)
    graph.add_edge(1, 2, range=0.35, weight=2, kind="a 'range': 9")
    graph.add_edge(3, 4, range=1)
    graph.add_edge(4, 1, range=np.float64(0.5))
    return graph


def saved(save):
    def text(graph):
        save(graph, file := io.BytesIO())
        return file.getvalue().decode()

    return text


def as_pajek(graph):
    """networkx writes only those attributes that are text."""
    for *_, attributes in graph.edges(data=True):
        attributes |= {name: str(value) for name, value in attributes.items()}
    return "\n".join(nx.generate_pajek(nx.relabel_nodes(graph, str)))


WRITERS = {
    "graphml": saved(nx.write_graphml),
    "gexf": saved(nx.write_gexf),
    "gml": saved(nx.write_gml),
    "dot": lambda graph: nx.nx_pydot.to_pydot(nx.relabel_nodes(graph, str)).to_string(),
    "pajek": as_pajek,
    "edgelist": saved(nx.write_edgelist),
    "multiline": saved(nx.write_multiline_adjlist),
    "node_link": lambda graph: json.dumps(nx.node_link_data(graph)),
    "adjacency": lambda graph: json.dumps(nx.adjacency_data(graph)),
    "cytoscape": lambda graph: json.dumps(nx.cytoscape_data(graph)),
    "dict_of_dicts": lambda graph: str(nx.to_dict_of_dicts(graph)),
    "printed_edges": lambda graph: str(graph.edges(data=True)),
    "records": lambda graph: json.dumps([{"source": a, "target": b} | more for a, b, more in graph.edges(data=True)]),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_ranges_are_read_as_networkx_writes_them(links, capsys, writer, kind):
    graph = kind()
    graph.add_nodes_from([2, 3, 1, 4] if writer == "records" else [1, 2, 3, 4])
    graph.add_edges_from(ranged(kind).edges(data=True))
    text = WRITERS[writer](graph)
    mapping = {f"label:{n}": n for n in graph} if writer == "gml" else {}
    assert links({"g.txt": text}, nodes=mapping) == RANGES
    assert capsys.readouterr().err == ""
    assert links({"g.txt": text}, nodes=mapping, range_attribute=None) == dict.fromkeys(RANGES)
    assert "g.txt: ignored the edge attribute 'range'. To take" in capsys.readouterr().err


GRAPHML = """<graphml>
<key id="n" for="node" attr.name="range"><default>7</default></key>
<key id="r" for="edge" attr.name="Range"><default>0.4</default></key>
<graph edgedefault="undirected"><node id="1"><data key="n">8</data></node><node id="2"/><node id="3"/>
<edge source="1" target="2"/><edge source="2" target="3"><data key="r"> 0.9 </data></edge>
</graph></graphml>"""
GEXF = """<gexf><graph>
<attributes class="edge"><attribute id="0" title="range"><default>0.4</default></attribute></attributes>
<attributes class="node"><attribute id="0" title="size"><default>7</default></attribute></attributes>
<nodes><node id="1"><attvalues><attvalue for="0" value="8"/></attvalues></node><node id="2"/><node id="3"/></nodes>
<edges><edge source="1" target="2"/><edge source="2" target="3"><attvalues><attvalue for="0" value="0.9"/></attvalues>
</edge></edges></graph></gexf>"""


@pytest.mark.parametrize(
    ("name", "text", "attribute"),
    [
        ("default.graphml", GRAPHML, "range"),
        ("default.gexf", GEXF, "range"),
        ("default.dot", "graph { edge [range=0.4]; node [range=7]; 1 -- 2; 2 -- 3 [range=0.9] }", "range"),
        ("scoped.dot", "graph { edge [range=0.9]; { edge [range=0.4]; 1 -- 2 } 2 -- 3 }", "range"),
        ("comma.dot", "graph { 1 -- 2 [range=0,4]; 2 -- 3 [range=0,9, color=red] }", "range"),
        ("german.csv", "Range;Source;Target\n0,4;1;2\n0,9;2;3\n", "range"),
        ("unit.csv", "from,to,Range (m)\n1,2,0.4\n2,3,0.9\n", "Range (m)"),
        ("pandas.csv", ",source,target,range\n0,1,2,0.4\n1,2,3,0.9\n", "range"),
        ("short.csv", "u,v,range\n1,2,0.4\n2,3,0.9\n", "range"),
        ("numbered.csv", ",u,v,range\n0,1,2,0.4\n1,2,3,0.9\n", "range"),
        ("agreeing.csv", "source,target,range\n1,2,0.4\n2,1,0.40\n2,3,NA\n3,2,0.9\n", "range"),
        ("remark.edgelist", "1 2 {'range': 0.4} # short\n2 3 {range: 9e-1, 'look': {'range': 5}}\n", "range"),
        ("columns.json", '{"source": [1, 2], "target": [2, 3], "range": [0.4, 0.9]}', "range"),
        ("third.txt", "1 2 0.4\n2 3 0.9\n", "weight"),
        ("matrix.csv", ",1,2,3\n1,0,0.4,0\n2,0.4,0,0.9\n3,0,0.9,0\n", "weight"),
        ("laplacian.csv", ",1,2,3\n1,0.4,-0.4,0\n2,-0.4,1.3,-0.9\n3,0,-0.9,0.9\n", "weight"),
        ("weights.net", "*Vertices 3\n*Edges\n1 2 0.4 c Blue\n2 3 0.9\n", "weight"),
        ("weights.lgl", "# 1\n2 0.4\n# 2\n3 0.9\n", "weight"),
    ],
    ids=lambda value: value if "." in value and len(value) < 20 else "",
)
def test_ranges_are_read_as_people_write_them(links, name, text, attribute):
    assert links({name: text}, range_attribute=attribute) == {"12": 0.4, "23": 0.9}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2,far", r"g.csv:2: edge 1--2 has the range 'far', which is no number\. Write metres"),
        ("1,2,0.5\n2,3,35 cm", r"g.csv:3: edge 2--3 has the range '35 cm', which is no number"),
        ("1,2,nan", "no number"),
        ("1,2,inf", "no number"),
        ("1,2,1e999", "metres from 0 to 10000"),
        ("1,2,-1", "metres from 0 to 10000"),
        ("1,2,0.15", r"g.csv:2: .* Make it more than safety_distance, 0.15 m"),
        ("1,2,0.5\n2,1,0.4", r"g.csv:3: edge 2--1 has the range '0.4', and also 0.5\. .* keep one"),
        ("1,2,1,5", r"g.csv:2: the row has more cells than the header\. .* write 0.5"),
        ("1,2,", r"no edge of g.csv has a value for 'range'\. Add it"),
    ],
)
def test_a_bad_range_is_refused_with_its_line(links, rows, message):
    with pytest.raises(InputError, match=message):
        links({"g.csv": f"source,target,range\n{rows}\n"})


def test_an_attribute_that_no_file_has_is_refused_and_one_that_some_lack_is_warned_of(links, capsys):
    files = {"a.dot": "graph { 1 -- 2 [reach=0.4, color=red] }", "b.dot": "graph { 2 -- 3 [range=0.3] }"}
    with pytest.raises(InputError, match=r"no edge of a.dot has a value for 'range'. Its edges have reach, color\."):
        links(files)
    assert links(files, rule="a.dot and b.dot") == {"12": None, "23": 0.3}
    assert "no edge of a.dot has a value for 'range', so its links" in capsys.readouterr().err
    links({}, rule="1--2")
    assert "range_attribute has no effect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "warned"),
    [("max_range", True), ("commRange", True), ("Distance (m)", True), ("orange", False), ("weight", False)],
)
def test_only_a_name_like_a_range_is_warned_of(links, capsys, name, warned):
    links({"g.csv": f"source,target,{name}\n1,2,0.5\n"}, range_attribute=None)
    assert ("range_attribute" in capsys.readouterr().err) == warned


def test_an_edge_keeps_its_own_range_under_within(links):
    found = links({"g.csv": "source,target,range\n1,2,0.9\n2,3,\n"}, rule="within(0.3, g.csv)")
    assert found == {"12": 0.9, "23": 0.3}


THREE = {"three.dot": "graph { 1--2 } graph { 2--3 } graph { 3--4 }"}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"rule": "three.dot"}, ["12", "23", "34"]),
        ({"rule": "three.dot#2"}, ["23"]),
        ({"rule": "three.dot #2"}, ["23"]),
        ({"rule": '"three.dot#3" and "three.dot"#1'}, ["34", "12"]),
        ({"rule": None, "graphs": ["three.dot#3", "three.dot#2"]}, ["34", "23"]),
    ],
)
def test_a_number_picks_one_graph_of_a_file(links, keys, expected):
    assert list(links(THREE, range_attribute=None, **keys)) == expected


@pytest.mark.parametrize("keys", [{"rule": "three.dot#4"}, {"rule": None, "graphs": "three.dot#0"}])
def test_a_graph_that_the_file_lacks_is_refused(links, keys):
    with pytest.raises(InputError, match=r"three.dot has no graph \d. Use a number from 1 to 3\."):
        links(THREE, range_attribute=None, **keys)


def test_a_file_whose_name_ends_in_a_number_is_still_that_file(links):
    assert list(links(THREE | {"three.dot#2": "graph { 1--4 }"}, rule='"three.dot#2"', range_attribute=None)) == ["14"]


@pytest.mark.parametrize("writer", ["graphml", "gexf", "gml", "dot", "pajek", "node_link", "adjacency"])
def test_directions_and_the_values_that_are_asked_for_are_kept(tmp_path, writer):
    edges = [("a", "b", {"loss": 0.1}), ("b", "a", {"loss": 0.2}), ("c", "b", {"delay": 3})]
    for kind, one_way in ((nx.DiGraph, ["cb"]), (nx.Graph, [])):
        (tmp_path / "g.txt").write_text(WRITERS[writer](kind(edges)))
        (graph,) = read_graphs(tmp_path / "g.txt", attributes=["loss"])
        name = {node: graph.labels.get(node, node) for node in graph.nodes}
        assert [name[a] + name[b] for a, b in graph.one_way] == one_way
        losses = {(name[value.a], name[value.b], float(value.text)) for value in graph.values["loss"]}
        assert kind is nx.Graph or losses == {("a", "b", 0.1), ("b", "a", 0.2)}
        assert ("delay" in graph.attributes, list(graph.values)) == (True, ["loss"])
