"""The barrier against the paper's equations, written out here plainly."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

from nearfar.coordinator.barrier.algebra import symmetric_sum
from nearfar.coordinator.barrier.atoms import Nodes, scenery_atoms, table_atoms
from nearfar.coordinator.barrier.biconnected import biconnected_sum
from nearfar.coordinator.barrier.line_of_sight import Bounds, sight_factors
from nearfar.coordinator.barrier.row import Objectives, Tuning, barrier_row
from nearfar.coordinator.barrier.tree_sum import local_resistances, tree_sum
from nearfar.coordinator.config import Constraints, Shape, walls_of
from nearfar.coordinator.geometry.scenery import scenery_of
from nearfar.coordinator.guard.selection import Selector
from nearfar.coordinator.guard.team import team_of
from nearfar.topologies.grammar import parse_rule
from nearfar.transport.wire.motion import Drive

DS = 0.15
DC = 0.6
ALPHA = 0.5
EPSILON = 1e-6


def atom(p, v, i, j, linked, distance=None):
    d = np.linalg.norm(p[i] - p[j])
    r = (p[i] - p[j]) @ (v[i] - v[j]) / d
    gap = (distance or DC) - d if linked else d - (distance or DS)
    return max(2 * math.sqrt(ALPHA * gap) + (-r if linked else r), 0) if gap > 0 else 0


def rate(function, p, v, u):
    ahead, behind = (function(p + v * dt + u * dt**2 / 2, v + u * dt) for dt in (EPSILON, -EPSILON))
    return (ahead - behind) / (2 * EPSILON)


def square(seed):
    """Four robots with their sides in range, and their diagonals sometimes not."""
    chance = np.random.default_rng(seed)
    p = 0.4 * np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]) + chance.uniform(-0.05, 0.05, (4, 2))
    return p, chance.uniform(-0.06, 0.06, (4, 2)), chance.uniform(-0.5, 0.5, (4, 2))


def spanning_trees(nodes):
    return (t for t in itertools.combinations(itertools.combinations(range(nodes), 2), nodes - 1) if is_tree(t, nodes))


def is_tree(edges, nodes):
    graph = nx.Graph(edges)
    return len(graph) == nodes and nx.is_connected(graph)


def triangle(b, i, j, k):
    return b(i, j) * b(j, k) + b(i, j) * b(i, k) + b(i, k) * b(j, k)


RULES = {
    "1--2 and (0--1 or 0--2) and (3--1 or 3--2)": lambda b: b(1, 2) * (b(0, 1) + b(0, 2)) * (b(3, 1) + b(3, 2)),
    "0--2 and 1--3 or (0--1 and (1--2 or 2--3 and 0--3))": lambda b: (
        b(0, 2) * b(1, 3) + b(0, 1) * (b(1, 2) + b(2, 3) * b(0, 3))
    ),
    "connected": lambda b: sum(math.prod(b(*edge) for edge in tree) for tree in spanning_trees(4)),
    "biconnected": lambda b: (
        math.prod(triangle(b, *rest) for rest in itertools.combinations(range(4), 3)) / RULES["connected"](b)
    ),
    "biconnected(0, 1, 2) or biconnected": lambda b: b(0, 1) * b(1, 2) * b(0, 2) + RULES["biconnected"](b),
    "connected(0, 1, 2) or ring": lambda b: (
        b(0, 1) * b(1, 2) + b(0, 1) * b(0, 2) + b(0, 2) * b(1, 2) + b(0, 1) * b(1, 2) * b(2, 3) * b(3, 0)
    ),
    "atleast(2, 0--*)": lambda b: b(0, 1) * b(0, 2) + b(0, 1) * b(0, 3) + b(0, 2) * b(0, 3),
    "atleast(3, 0--1, 1--2 or 0--2, connected(1, 2, 3), 2--3--0)": lambda b: sum(
        math.prod(terms)
        for terms in itertools.combinations([b(0, 1), b(1, 2) + b(0, 2), triangle(b, 1, 2, 3), b(2, 3) * b(3, 0)], 3)
    ),
}
REGIONS = {
    "disc": (Shape("", ((0.1, 0.15),), 0.7),),
    "box": (Shape("", ((-0.3, -0.2), (0.9, -0.2), (0.9, 0.6), (-0.3, 0.6))),),
    "spots": (Shape("", ((0.2, 0.2),), 0.02), Shape("", ((0.7, 0), (0.9, -0.1), (0.9, 0.2)))),
}


def selector_of(text, limits=(ALPHA,) * 4):
    rule = parse_rule(text, "0123", regions=dict.fromkeys(REGIONS, True))
    team = team_of([Drive(0.2, limit, 0.02) for limit in limits], DS)
    return Selector("0123", team, Constraints(DS, DC, rule, regions=REGIONS))


def rate_of_row(text, p, v, u):
    selector = selector_of(text)
    nodes = Nodes(p, v, np.full(4, ALPHA), np.zeros(4))
    objectives = Objectives(selector, selector.at(p), nodes, np.zeros(4, bool))
    drift, gain, _ = barrier_row(nodes, u, DS, scenery_of([]), objectives, Tuning())
    return drift + (gain * u).sum()


@pytest.mark.parametrize("text", RULES)
def test_the_row_is_the_rate_of_the_log_of_the_papers_barrier(text):
    def log_barrier(p, v):
        apart = math.prod(atom(p, v, i, j, False) for i, j in itertools.combinations(range(4), 2))
        return math.log(apart * RULES[text](lambda i, j: atom(p, v, i, j, True)))

    for seed in range(20):
        p, v, u = square(seed)
        assert rate_of_row(text, p, v, u) == pytest.approx(rate(log_barrier, p, v, u), rel=1e-4, abs=1e-6)


def test_regions_and_distances_enter_the_row_as_the_papers_atoms_do():
    def at_disc(p, v, centre, radius, sign):
        """Only the robot brakes, so α is half its limit."""
        d = np.linalg.norm(p - centre)
        return 2 * math.sqrt(ALPHA / 2 * sign * (d - radius)) + sign * (p - centre) @ v / d

    def log_barrier(p, v):
        apart = math.prod(atom(p, v, i, j, False) for i, j in itertools.combinations(range(4), 2))
        inside = [at_disc(p[i], v[i], [0.1, 0.15], 0.7, -1) for i in range(4)]
        outside = at_disc(p[0], v[0], [0.2, 0.2], 0.02 + DS / 2, 1) * at_disc(p[0], v[0], [0.7, 0], DS / 2, 1)
        far = atom(p, v, 0, 2, False, distance=0.3)
        near = atom(p, v, 1, 3, True, distance=0.9)
        return math.log(apart * sum(map(math.prod, itertools.combinations(inside, 2))) * (outside + far * near))

    text = "atleast(2, * in disc) and (0 outside spots or apart(0.3, 0, 2) and within(0.9, 1--3))"
    for seed in range(20):
        p, v, u = square(seed)
        assert rate_of_row(text, p, v, u) == pytest.approx(rate(log_barrier, p, v, u), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("n", range(1, 9))
def test_at_least_k_is_the_sum_over_subsets_and_its_gradient_passes_finite_differences(n):
    chance = np.random.default_rng(n)

    def by_subsets(k, values):
        return sum(map(math.prod, itertools.combinations(values, k)))

    for k, zeros in itertools.product(range(1, n + 1), (0.0, 0.3)):
        values = chance.uniform(0.01, 3, n) * (chance.random(n) >= zeros)
        with np.errstate(divide="ignore"):
            log, shares = symmetric_sum(k, np.log(values))
        total = by_subsets(k, values)
        assert math.exp(log) == pytest.approx(total, rel=1e-12)
        for i in range(n):
            step = EPSILON * values[i] * np.eye(n)[i]
            slope = (by_subsets(k, values + step) - by_subsets(k, values - step)) / (2 * EPSILON)
            assert shares[i] == pytest.approx(slope / total if total else 0.0, abs=1e-7)


def test_at_least_k_of_many_neither_overflows_nor_underflows():
    log, shares = symmetric_sum(1000, np.full(2000, math.log(1e-3)))
    assert log == pytest.approx(math.log(math.comb(2000, 1000)) + 1000 * math.log(1e-3))
    assert shares == pytest.approx(0.5)


def test_biconnected_is_a_product_of_determinants_with_each_node_gone():
    graph = nx.random_regular_graph(4, 14, seed=1)
    edges = np.array(graph.edges)
    chance = np.random.default_rng(1)
    weight = chance.uniform(0.05, 1, len(edges))

    def log_barrier(weight):
        nx.set_edge_attributes(graph, dict(zip(graph.edges, weight, strict=True)), "weight")
        parts = [graph, *(graph.subgraph(set(graph) - {lost}) for lost in graph)]
        whole, *rest = (math.log(np.linalg.det(nx.laplacian_matrix(part).toarray()[1:, 1:])) for part in parts)
        return sum(rest) - 11 * whole

    log, slopes = biconnected_sum(np.zeros((14, 2)), edges, weight)
    step = EPSILON * chance.normal(size=len(edges))
    assert log == pytest.approx(log_barrier(weight))
    assert 2 * slopes @ step == pytest.approx(log_barrier(weight + step) - log_barrier(weight - step), rel=1e-5)


def test_the_rate_of_a_links_sight_matches_finite_differences_while_it_does_not_turn():
    """The drift leaves out the link's turning, which is of second order in the speeds."""
    scenery = scenery_of([Shape("", ((0.3, 0.1),), 0.05), Shape("", ((0.6, -0.06), (0.5, -0.4), (0.8, -0.4)))])
    bounds = Bounds(rate=1.0, margin=0.01, knee=0.0, floor=0.0, horizon=0.3)

    def sight(p, v):
        nodes = Nodes(p, v, np.full(2, ALPHA), np.zeros(2))
        return sight_factors(nodes, np.array([[0, 1]]), np.zeros(1, bool), scenery, bounds)

    p = np.array([[0.0, 0], [1, 0]])
    v = np.array([[0, 0.03], [0, 0.03]])
    u = np.array([[0.1, -0.4], [0.3, 0.2]])
    factor, drift, gain = sight(p, v)
    assert 0 < factor[0] < 0.2
    assert drift[0] + (gain[0] * u).sum() == pytest.approx(rate(lambda *s: math.log(sight(*s).factor[0]), p, v, u))


@pytest.mark.parametrize("knee", [0.0, 0.02, 0.5])
@pytest.mark.parametrize(
    "text", ["apart(0.15, 0, 1, 2, 3)", "within(0.8, complete)", "all(* in disc, * in box)", "all(* outside spots)"]
)
def test_each_atoms_rate_matches_finite_differences_with_unequal_limits(text, knee):
    limits = np.array([0.5, 1.0, 0.2, 3.0])
    selector = selector_of(text, limits)
    table = selector.at(square(0)[0]).table

    def atoms(p, v):
        return table_atoms(Nodes(p, v, limits, np.full(4, 0.01)), table, 0.005, selector.regions, knee)

    for seed in range(10):
        p, v, u = square(seed)
        relative = u[table["a"]] - u[table["b"]] * (table["a"] != table["b"])[:, None]
        claimed = atoms(p, v).drift + (atoms(p, v).normal * relative).sum(axis=1)
        assert claimed == pytest.approx(rate(lambda p, v: atoms(p, v).value, p, v, u), abs=1e-6)


def test_scenery_rates_match_finite_differences_at_discs_edges_corners_and_inside():
    shapes = [
        *walls_of((-1, -1), (0.3, 1)),
        Shape("", ((0.9, 0.2),), 0.1),
        Shape("", ((-0.9, 0), (-0.4, 0.1), (-0.8, 0.6))),
    ]
    scenery = scenery_of(shapes)
    pairs = np.array(list(itertools.product(range(4), range(6))))

    def atoms(p, v):
        return scenery_atoms(Nodes(p, v, np.full(4, ALPHA), np.zeros(4)), pairs, DS / 2, scenery, 0.02)

    for seed in range(10):
        p, v, u = square(seed)
        claimed = atoms(p, v).drift + (atoms(p, v).normal * u[pairs[:, 0]]).sum(axis=1)
        assert claimed == pytest.approx(rate(lambda p, v: atoms(p, v).value, p, v, u), abs=1e-6)


@pytest.mark.parametrize("nodes", [2, 3, 4, 5, 6])
def test_the_determinant_equals_the_sum_over_enumerated_trees(nodes):
    chance = np.random.default_rng(nodes)
    edges = list(itertools.combinations(range(nodes), 2))
    trees = [[edges.index(edge) for edge in tree] for tree in spanning_trees(nodes)]
    assert len(trees) == nodes ** (nodes - 2)
    for _ in range(10):
        weight = chance.uniform(0.01, 2, len(edges)) * (chance.random(len(edges)) < 0.7)
        total = sum(weight[tree].prod() for tree in trees)
        log, derivative = tree_sum(chance.random((nodes, 2)), np.array(edges), weight)
        assert math.exp(log) == pytest.approx(total)
        for e in np.flatnonzero(weight) if total else ():
            assert derivative[e] == pytest.approx(sum(weight[t].prod() for t in trees if e in t) / weight[e] / total)


def test_a_large_team_neither_overflows_nor_loses_its_resistances():
    graph = nx.random_geometric_graph(400, 0.11, seed=1)
    points = np.array([graph.nodes[n]["pos"] for n in graph])
    edges = np.array(graph.edges)
    laplacian = 1e-3 * nx.laplacian_matrix(graph).toarray()
    log, derivative = tree_sum(points, edges, np.full(len(edges), 1e-3))
    inverse = np.linalg.pinv(laplacian)
    a, b = edges.T
    assert log == pytest.approx(np.linalg.slogdet(laplacian[1:, 1:])[1])
    assert log < math.log(5e-324)
    assert derivative == pytest.approx(inverse[a, a] + inverse[b, b] - 2 * inverse[a, b])


def test_strips_overstate_the_resistances_of_a_wide_team_only_a_little():
    graph = nx.random_geometric_graph(3000, 0.036, seed=3)
    points = np.array([graph.nodes[n]["pos"] for n in graph])
    edges = np.array(graph.edges)
    weight = np.random.default_rng(3).uniform(0.1, 1, len(edges))
    ratio = local_resistances(points, edges, weight, 0.036) / tree_sum(points, edges, weight)[1]
    assert ratio.min() > 1 - 1e-9
    assert 1 < np.quantile(ratio, 0.99) < 1.05
