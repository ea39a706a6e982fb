"""Sweeps over communication graphs."""

import csv
import math

import msgspec
import networkx as nx
import pytest
from commands import EXAMPLES, nearfar, write

from nearfar.mission import Mission
from nearfar.scenario.load import load_mission
from nearfar.sweep.cases import plan_sweep
from nearfar.sweep.spectrum import communication_connectivity

N = 4
EXACT = {"line": 2 - 2 * math.cos(math.pi / N), "star": 1, "ring": 2 - 2 * math.cos(2 * math.pi / N), "complete": N}
TEAM = {"team": {"layout": "circle", "count": 4}, "controller": "consensus"}


def table(out):
    with (out / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("dot", "expected"),
    [
        ("graph { edge [weight=3]; 1--2--3--4--1 }", 3 * 2),
        ("graph { 1--2--3 }", 0),  # 4 hears nobody
        ("digraph { 1->2->3->4->1 }", 1 - math.cos(2 * math.pi / 4)),
        ("digraph { 1->2 [weight=2]; 2->3 [weight=0.5]; 3->4 }", 0.5),  # L is triangular
        ("digraph { 1->2; 1->3; 1->4 }", 1),
        ("digraph { 2->1; 3->1; 4->1 }", 0),  # no spanning tree
        ("graph { 1--2 [weight=-1]; 3--4 }", -2),
    ],
)
def test_directions_and_weights_count(tmp_path, dot, expected):
    (tmp_path / "g.dot").write_text(dot)
    mission = load_mission(TEAM | {"communication": {"graph": str(tmp_path / "g.dot")}})
    assert communication_connectivity(mission, 1.0) == pytest.approx(expected, abs=1e-9)


def test_a_changing_graph_has_the_least_of_those_that_began_and_one_that_is_not_given_has_none():
    mission = load_mission(
        TEAM | {"communication": {"graph": [{"at": 0, "graph": "complete"}, {"at": 5, "graph": "star"}]}}
    )
    assert [communication_connectivity(mission, seconds) for seconds in (0, 4, 6)] == pytest.approx([4, 4, 1])
    for keys in ({}, {"communication": {"range": 1}}):
        assert communication_connectivity(load_mission(TEAM | keys), 1.0) is None


def test_a_graph_in_short_form_can_be_varied_and_given_loss(tmp_path):
    scenario = write(tmp_path, **TEAM, communication="ring")
    for vary, edges in (("communication.graph=line,complete", [6, 12]), ("communication.loss=0,0.5", [8, 8])):
        missions = [msgspec.json.decode(case.mission, type=Mission) for case in plan_sweep(scenario, vary=[vary]).cases]
        assert [len(mission.communication.phases[0].edges) for mission in missions] == edges


def test_each_graph_of_a_file_is_tried_for_communication_where_there_is_no_rule(tmp_path):
    graphs = [nx.path_graph(4), nx.complete_graph(4)]
    (tmp_path / "my graphs.g6").write_bytes(b"".join(nx.to_graph6_bytes(graph, header=False) for graph in graphs))
    scenario = write(tmp_path, **TEAM, communication={"nodes": {n: n + 1 for n in range(4)}}, duration=0.5)
    nearfar("sweep", scenario, "--each-graph", "my graphs.g6", "--jobs", 1, "--out", "out", cwd=tmp_path)
    found = {row["communication.graph"]: float(row["communication_connectivity"]) for row in table(tmp_path / "out")}
    assert found == pytest.approx({"my graphs.g6#1": 2 - math.sqrt(2), "my graphs.g6#2": 4}, abs=1e-6)


async def test_the_example_measures_the_closed_forms_and_plots_them_against_lambda2(tmp_path, tab):
    folder = EXAMPLES / "consensus"
    cut_down = "--seeds", 1, "--vary", "communication.loss=0,0.6", "--jobs", 1
    nearfar("sweep", folder / "consensus.yaml", "--metric", f"{folder}/measure.py:rate", *cut_down, "--out", tmp_path)
    rows = table(tmp_path)

    def column(name, loss):
        return {row["communication.graph"]: float(row[name]) for row in rows if row["communication.loss"] == loss}

    assert column("communication_connectivity", "0") == pytest.approx(EXACT, abs=1e-6)
    assert column("rate", "0") == pytest.approx(EXACT, rel=0.05)
    assert column("rate", "0.6") == pytest.approx({graph: 0.4 * rate for graph, rate in EXACT.items()}, rel=0.25)

    await tab.goto((tmp_path / "sweep.html").as_uri())
    plot = tab.get_by_label("rate against λ2")

    async def places(selector, axis):
        marks = await plot.locator(selector).all()
        return {await mark.text_content(): await mark.get_attribute(axis) for mark in marks}

    across = await places(".tick", "x")
    up = await places(".caption", "y")
    marks = await plot.locator(".series-0 circle").all()
    for mark, rate in zip(marks, EXACT.values(), strict=True):
        x = (float(await mark.get_attribute("cx")) - float(across["0"])) / (float(across["4"]) - float(across["0"]))
        y = (float(await mark.get_attribute("cy")) + 4 - float(up["0"])) / (float(up["4"]) - float(up["0"]))
        assert (4 * x, 4 * y) == pytest.approx((rate, rate), rel=0.05)
    assert await plot.locator(".name").all_text_contents() == list(EXACT)
    assert await tab.locator(".legend span").all_inner_texts() == [f"● communication.loss={p}" for p in (0, 0.6)]
    assert tab.complaints == []
