import math
import re
from itertools import combinations

import networkx as nx
import pytest
from defusedxml import ElementTree

from nearfar.topologies.drawing import describe, draw_svg
from nearfar.topologies.files import Topology

SVG = "{http://www.w3.org/2000/svg}"


def topology(graph, labels=None, source="g.dot"):
    edges = tuple((str(a), str(b)) for a, b in graph.edges)
    return Topology(source, "dot", tuple(map(str, graph)), labels or {}, edges, ("dropped self-loops: 1",))


def facts(graph):
    return dict(re.split(r"\s{2,}", line.strip()) for line in describe(topology(graph)).splitlines()[1:])


def test_a_line_is_described_by_its_textbook_values():
    assert facts(nx.path_graph(4)) == {
        "format": "dot",
        "nodes": "4: 0, 1, 2, 3",
        "edges": "3",
        "connected": "yes",
        "degrees": "1 to 2, mean 1.50",
        "diameter": "3",
        "cut nodes": "2: 1, 2",
        "algebraic connectivity": f"{2 - 2 * math.cos(math.pi / 4):.4g}",
        "note": "dropped self-loops: 1",
    }


def test_separate_parts_and_figures_left_out_are_named():
    assert facts(nx.empty_graph(3))["connected"] == "no, 3 parts"
    ring = facts(nx.cycle_graph(4000))
    assert ring["diameter"].startswith("at least 2000")
    assert ring["algebraic connectivity"].startswith("not computed")


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.empty_graph(3), nx.path_graph(2), nx.star_graph(8), nx.complete_graph(6)], ids=str
)
def test_every_node_is_drawn_inside_the_picture_and_clear_of_the_others(graph):
    root = ElementTree.fromstring(draw_svg(topology(graph)))
    points = [tuple(map(float, g.get("transform")[10:-1].split())) for g in root.iter(SVG + "g")]
    assert len(points) == len(graph)
    assert root.find(SVG + "path").get("d").count("L") == graph.size()
    assert all(0 < x < float(root.get("width")) and 0 < y < float(root.get("height")) for x, y in points)
    assert all(math.dist(a, b) > 30 for a, b in combinations(points, 2))


def test_names_stay_text():
    name = '<script>"&</script>'
    root = ElementTree.fromstring(draw_svg(topology(nx.path_graph(2), {"0": name}, name)))
    assert [text.text for text in root.iter(SVG + "text")].count(name) == 2
    assert not list(root.iter(SVG + "script"))
