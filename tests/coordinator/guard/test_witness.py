import itertools

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from nearfar.coordinator.config import Constraints, Shape
from nearfar.coordinator.geometry.hulls import Hulls
from nearfar.coordinator.guard.claims import claims_at_rest
from nearfar.coordinator.guard.formula import links_of
from nearfar.coordinator.guard.guard import Guard
from nearfar.coordinator.guard.trees import shortest_biconnected, shortest_tree
from nearfar.testing import simulate
from nearfar.topologies.rules import AllOf, AnyOf, Biconnected, Connected, Link
from nearfar.transport.wire.motion import Drive


def test_the_witness_of_connected_is_a_minimum_spanning_tree():
    graph = nx.gnm_random_graph(40, 200, seed=2)
    length = np.random.default_rng(2).random(200)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, length, strict=True)), "weight")
    chosen = shortest_tree(40, np.array(graph.edges), length)
    assert length[chosen].sum() == pytest.approx(nx.minimum_spanning_tree(graph).size("weight"))


@pytest.mark.parametrize("seed", range(30))
def test_the_witness_of_biconnected_is_sparse_has_no_cut_node_and_could_be_no_shorter(seed):
    nodes = 3 + seed
    graph = nx.gnm_random_graph(nodes, 3 * nodes, seed=seed)
    edges = np.array(graph.edges)
    length = np.random.default_rng(seed).random(len(edges))
    chosen = shortest_biconnected(nodes, edges, length)

    def is_biconnected(some):
        part = nx.Graph(some.tolist())
        return len(part) == nodes and nx.is_biconnected(part)

    assert bool(len(chosen)) == is_biconnected(edges)
    if len(chosen):
        assert is_biconnected(edges[chosen])
        assert len(chosen) <= 2 * nodes - 3
        assert length[chosen[-1]] == length[chosen].max()
        assert not is_biconnected(edges[length < length[chosen[-1]]])


NODES = ["0", "1", "2", "3", "4", "base"]


def random_rule(chance, depth):
    kind = chance.integers(0 if depth else 2, 5)
    if kind < 2:
        return (AllOf, AnyOf)[kind](tuple(random_rule(chance, depth - 1) for _ in range(chance.integers(2, 4))))
    members = tuple(chance.choice(NODES, chance.integers(2, 6), replace=False).tolist())
    return (
        Link(*members[:2]) if kind == 2 else (Connected, Biconnected)[kind - 3](members if len(members) < 5 else None)
    )


def holds(rule, graph):
    if isinstance(rule, Link):
        return graph.has_edge(rule.a, rule.b)
    if isinstance(rule, AllOf | AnyOf):
        return (all if isinstance(rule, AllOf) else any)(holds(term, graph) for term in rule.terms)
    return (nx.is_biconnected if isinstance(rule, Biconnected) else nx.is_connected)(
        graph.subgraph(rule.members or NODES)
    )


def graph_of(links):
    graph = nx.empty_graph(NODES)
    graph.add_edges_from((NODES[a], NODES[b]) for a, b in links)
    return graph


@pytest.mark.parametrize("in_sight", [False, True])
def test_the_witness_makes_the_rule_true_and_is_proved_whenever_any_set_of_links_is(in_sight):
    """A link is proved if all of both claims is in range and in sight. A sixth robot is a bystander."""
    chance = np.random.default_rng(4)
    outcomes = set()
    for _ in range(120):
        rule = random_rule(chance, depth=2)
        points = chance.uniform(0, 1.2, (7, 1, 2)) + chance.normal(0, 0.06, (7, 3, 2))
        errors = [*chance.choice([0, 0.02, 0.08], 6), 0.0]
        post = Shape("", (tuple(chance.uniform(0, 1.2, 2)),), chance.choice([0.01, 0.1]))
        station = points[6, 0]
        constraints = Constraints(0.1, 1.0, rule, (post,), stations={"base": tuple(station)}, line_of_sight=in_sight)
        guard = Guard(NODES[:5], [Drive(1, 1, 0.1, error) for error in errors[:6]], constraints)
        claims = Hulls(points[:6].copy(), np.full(6, 3))
        points[6] = station
        rows = [0, 1, 2, 3, 4, 6]

        spans = {}
        for a, b in itertools.permutations(range(6), 2):
            i, j = rows[a], rows[b]
            passing = shapely.MultiPoint([*points[i], *points[j]]).convex_hull.distance(shapely.Point(post.corners[0]))
            if not in_sight or passing > post.radius + max(errors[i], errors[j]):
                spans[a, b] = cdist(points[i], points[j]).max() + errors[i] + errors[j]
        proved = [pair for pair, span in spans.items() if span <= 1.0]

        _, near = guard.ask(claims, lambda survey: None)
        witness = [(rows.index(a), rows.index(b)) for a, b in links_of(near.witness).tolist()]
        assert holds(rule, graph_of(witness))
        can_hold = holds(rule, graph_of(proved))
        assert (set(witness) <= set(proved)) == can_hold == (guard.margins(claims)["connectivity"] >= 0)
        if can_hold:
            assert guard.margins(claims)["connectivity"] == pytest.approx(1 - max(spans[link] for link in witness))
        outcomes.add(can_hold)
    assert outcomes == {False, True}


@pytest.mark.parametrize("robot", [0, 1])
@pytest.mark.parametrize(("tip", "error"), [(0.7, 0.0), (0.0, 0.35)])
def test_a_link_is_hidden_by_a_shape_that_is_far_from_its_stop_points_but_near_its_bodies(robot, tip, error):
    """A long claim, or a large tracking error, brings the line of link 0--1 onto the post. So 0--2 must serve."""
    post = Shape("", ((0.5, 0.35),), 0.01)
    constraints = Constraints(0.02, 5.0, AnyOf((Link("0", "1"), Link("0", "2"))), (post,), line_of_sight=True)
    guard = Guard("012", [Drive(1, 1, 0.1, error * (row == robot)) for row in range(3)], constraints)
    points = np.array([[(0.0, 0.0)] * 3, [(1.0, 0.0)] * 3, [(-3.0, 0.0)] * 3])
    points[robot, 2, 1] = tip
    points[:2, 0, 1] = -tip
    sizes = np.array([2, 2, 2])
    sizes[robot] = 3
    assert links_of(guard.ask(Hulls(points, sizes), lambda survey: None)[1].witness).tolist() == [[0, 2]]


def test_a_link_that_is_out_of_range_is_never_preferred_to_one_that_holds():
    """A link that is too long is allowed to stay so. With 0--2 in the witness, robot 0 could leave."""
    guard = Guard("012", [Drive(1, 1, 0.1)] * 3, Constraints(0.15, 0.6, Connected()))
    _, near = guard.ask(claims_at_rest(np.array([[0, 0], [0.595, 0], [1.19, 0]])), lambda survey: None)
    assert sorted(links_of(near.witness).tolist()) == [[0, 1], [1, 2]]


def test_a_node_at_no_place_is_an_error_and_no_endless_search():
    guard = Guard("01", [Drive(1, 1, 0.1)] * 2, Constraints(0.15, 0.6, Connected()))
    with pytest.raises(ValueError, match=r"no finite place|NaN"):
        guard.selector.at(np.array([[0, 0], [np.nan, 0]]))


def test_a_link_that_a_wall_cuts_in_its_very_middle_is_hidden():
    """Round numbers put the point where they cross within rounding of the middle of both."""
    chance = np.random.default_rng(0)
    rule = AnyOf((Link("0", "1"), Link("0", "2")))
    for _ in range(3000):
        middle, along, across = chance.integers(-12, 13, (3, 2))
        if along[0] * across[1] == along[1] * across[0]:
            continue
        wall = Shape("", (tuple((middle - across) / 10), tuple((middle + across) / 10)))
        guard = Guard("012", [Drive(1, 1, 0.1)] * 3, Constraints(0.01, 9.0, rule, (wall,), line_of_sight=True))
        p = np.array([middle - along, middle + along, middle - 4 * along]) / 10
        assert links_of(guard.selector.at(p).witness).tolist() == [[0, 2]]


def test_a_team_does_not_give_up_its_links_for_one_that_a_wall_cuts_in_the_middle(tmp_path):
    scenario = {
        "connectivity": {"rule": "1--2 or (1--3 and 2--3)", "distance": 3, "line_of_sight": True},
        "obstacles": [{"line": [[-0.1, -0.3], [-1.1, 1.5]]}],
        "robots": [
            {"id": 1, "start": [-1.5, 0]},
            {"id": 2, "start": [0.3, 1.2]},
            {"id": 3, "start": [0.2, -0.9], "waypoints": [[0.2, -4]]},
        ],
        "planner": "none",
        "duration": 10,
    }
    assert simulate(scenario, tmp_path).held
