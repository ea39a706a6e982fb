"""The team's barrier B, as the one row of the QP: Ḃ/B = drift + gain·u ≥ −γ."""

import math
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, Records, allow_in_kernels, kernel
from ..geometry.pairs import near_pairs
from ..geometry.scenery import Scenery, near_shapes
from ..guard.formula import APART, LINKED, OUTSIDE, links_of
from ..guard.selection import Selection, Selector
from ..guard.team import Team
from .algebra import weigh
from .atoms import MOST_SHORTFALL, Atoms, Nodes, pair_atoms, scenery_atoms, table_atoms
from .line_of_sight import Bounds, Sight, fold_sight, sight_factors


class Tuning(NamedTuple):
    """The defaults are the paper as printed. None of this bears on safety under the guard."""

    rate: float = 1.0  # γ, 1/s
    margin: float = 0.0  # m inside the true distances, so that the barrier acts before the guard
    knee: float = 0.0  # m; see `braking_speed`
    floor: float = 0.0  # m/s; an atom that must hold never weighs more than 1/floor
    horizon: float = math.inf  # m to spare, beyond which a pair is left out of the product
    most_extra: float = 0.0  # m; see `Nodes`


def guarded_tuning(team: Team, margin: float, safety_distance: float) -> Tuning:
    """Tuning that scales with the team. The paper's robots get γ = 5/s and a 3 cm margin."""
    gain = float(team.gain.min())
    speed = float(team.speed.max())
    stopping = float((team.speed * team.coast).max())
    return Tuning(
        rate=min(2 * gain, 5.0, 0.5 / team.dt),
        margin=margin,
        knee=max(0.1 * speed, 4 * float(team.acceleration.max()) * team.dt**2),
        floor=0.2 * speed,
        horizon=2 * stopping + 2 * speed * team.horizon,
        most_extra=float(team.radius.max()) - safety_distance / 2,
    )


class Row(NamedTuple):
    drift: float
    gain: Floats
    obstructed: Mask  # robots with another, or an obstacle, in the way that they want to go


class Objectives(NamedTuple):
    """On this tick."""

    selector: Selector
    selection: Selection
    nodes: Nodes
    fixed: Mask  # nodes that cannot move. An atom about only those is a sound one, however tight it is.


def barrier_row(
    robots: Nodes, wanted: Floats, safety_distance: float, scenery: Scenery, rules: Objectives | None, tuning: Tuning
) -> Row:
    """B is the product of the apart atoms, the scenery's atoms and each objective's formula."""
    drift, crowding, obstructed = multiply_pairs(robots, wanted, safety_distance, tuning)
    if len(scenery.size):
        drift += multiply_scenery(robots, wanted, safety_distance, scenery, tuning, crowding, obstructed)
    if not rules:
        return Row(drift=drift, gain=crowding, obstructed=obstructed)
    gain = np.zeros(rules.nodes.p.shape)
    gain[: len(wanted)] = crowding
    table = rules.selection.table
    atoms, ends, free = _table_atoms(
        rules.nodes, table, rules.selection.chosen, rules.fixed, rules.selector.distance, rules.selector.regions, tuning
    )
    drift += _multiply_objectives(rules, atoms, ends, free, tuning, gain)
    _revise_obstructed(atoms, table, rules.selection.chosen, crowding, gain, wanted, tuning.horizon, obstructed)
    return Row(drift=drift, gain=gain[: len(wanted)], obstructed=obstructed)


def barrier_value(
    robots: Nodes, safety_distance: float, scenery: Scenery, rules: Objectives | None, tuning: Tuning
) -> tuple[float, Floats]:
    """log B of the same product, and the value in it of each atom of the objectives' table. The QP needs neither."""
    distance, reach = _distance_and_reach(safety_distance, tuning)
    p, v, limit, extra = robots
    factors = [pair_atoms(p, v, near_pairs(p, reach), limit, extra, distance, tuning.knee).value]
    if len(scenery.size):
        pairs = near_shapes(p, scenery, reach)
        factors.append(scenery_atoms(robots, pairs, distance - safety_distance / 2, scenery, tuning.knee).value)
    with np.errstate(divide="ignore"):
        log = float(np.log(np.maximum(np.concatenate(factors), tuning.floor)).sum())
    if not rules:
        return log, np.empty(0)
    selector = rules.selector
    table, graphs, witness, *_ = rules.selection
    assert selector.formula
    atoms, _, free = _table_atoms(rules.nodes, table, witness, rules.fixed, selector.distance, selector.regions, tuning)
    values = np.maximum(atoms.value, 0.0)
    if selector.in_sight:
        values *= _sight(rules, free, tuning)[1]
    weights = np.empty(len(table))
    return log + sum(
        weigh(term, values, weights, graphs, True) for term in selector.formula.objectives.values()
    ), values


def _distance_and_reach(safety_distance: float, tuning: Tuning) -> tuple[float, float]:
    """That the apart atoms keep; and within which a pair is in the product."""
    distance = safety_distance + tuning.margin
    return distance, distance + tuning.horizon + 2 * tuning.most_extra


allow_in_kernels(_distance_and_reach)


@kernel
def multiply_pairs(robots: Nodes, wanted: Floats, safety_distance: float, tuning: Tuning) -> tuple[float, Floats, Mask]:
    """The row of the atoms that keep robots apart."""
    distance, reach = _distance_and_reach(safety_distance, tuning)
    p, v, limit, extra = robots
    gain = np.zeros(p.shape)
    obstructed = np.zeros(len(p), np.bool_)
    pairs = near_pairs(p, reach)
    atoms = pair_atoms(p, v, pairs, limit, extra, distance, tuning.knee)
    _mark_obstructed(atoms, pairs, -1, wanted, tuning.horizon, obstructed)
    return _multiply(atoms, pairs, True, tuning.floor, tuning.rate, gain), gain, obstructed


@kernel
def multiply_scenery(
    robots: Nodes,
    wanted: Floats,
    safety_distance: float,
    scenery: Scenery,
    tuning: Tuning,
    gain: Floats,
    obstructed: Mask,
) -> float:
    """Add the atoms that keep robots from walls and obstacles to the row. Returns its drift."""
    distance, reach = _distance_and_reach(safety_distance, tuning)
    pairs = near_shapes(robots.p, scenery, reach)
    atoms = scenery_atoms(robots, pairs, distance - safety_distance / 2, scenery, tuning.knee)
    _mark_obstructed(atoms, pairs, scenery.walls, wanted, tuning.horizon, obstructed)
    return _multiply(atoms, pairs, False, tuning.floor, tuning.rate, gain)


@kernel
def _table_atoms(
    nodes: Nodes, table: Records, witness: Ints, fixed: Mask, link_distance: float, regions: Scenery, tuning: Tuning
) -> tuple[Atoms, Ints, Mask]:
    """The objectives' atoms as the row takes them, the two nodes of each, and whether either of those can move."""
    atoms = table_atoms(nodes, table, tuning.margin, regions, tuning.knee)
    _floor(atoms, witness, tuning.floor, tuning.rate)
    ends = np.empty((len(table), 2), np.int64)
    free = np.empty(len(table), np.bool_)
    sound = math.sqrt(max(nodes.limit) * link_distance)
    for e, atom in enumerate(table):
        ends[e, 0] = atom.a
        ends[e, 1] = atom.b
        free[e] = not (fixed[atom.a] and fixed[atom.b])
        if not free[e]:
            atoms.drift[e] = 0.0
            atoms.value[e] = sound if atoms.gap[e] >= -tuning.margin else atoms.value[e]
        if atom.kind != LINKED and atoms.gap[e] > tuning.horizon:  # like a far pair, it holds nobody back
            atoms.drift[e] = 0.0
            atoms.normal[e] = 0.0
    return atoms, ends, free


def _multiply_objectives(
    rules: Objectives, atoms: Atoms, ends: Ints, free: Mask, tuning: Tuning, gain: Floats
) -> float:
    """Add their formulas to the row. Returns its drift."""
    selector = rules.selector
    table, graphs, *_ = rules.selection
    assert selector.formula
    weights = np.empty(len(table))
    if not selector.in_sight:
        for term in selector.formula.objectives.values():
            weigh(term, atoms.value, weights, graphs)
        return _fold(atoms, weights, ends, True, gain)

    sight, factor = _sight(rules, free, tuning)
    values = np.maximum(atoms.value, 0.0) * factor
    for term in selector.formula.objectives.values():
        weigh(term, values, weights, graphs)
    by_sight = fold_sight(sight, (weights * values * free)[table["kind"] == LINKED], links_of(table), gain)
    return _fold(atoms, weights * factor, ends, True, gain) + by_sight


def _sight(rules: Objectives, free: Mask, tuning: Tuning) -> tuple[Sight, Floats]:
    """Of the table's links; and the factor of each of its atoms."""
    selector = rules.selector
    table = rules.selection.table
    is_link = table["kind"] == LINKED
    must_hold = np.zeros(len(table), bool)
    must_hold[rules.selection.chosen] = True
    bounds = Bounds(
        rate=tuning.rate,
        margin=tuning.margin / 2,
        knee=tuning.knee,
        floor=tuning.floor,
        horizon=min(tuning.horizon, selector.distance) / 2,
    )
    sight = sight_factors(rules.nodes, links_of(table), must_hold[is_link], selector.scenery, bounds)
    factor = np.ones(len(table))
    factor[is_link] = sight.factor
    factor[must_hold & ~free] = 1.0
    return sight, factor


@kernel
def _floor(atoms: Atoms, which: Ints, floor: float, rate: float) -> None:
    """Raise low atoms to the floor, and add the shortfall to their drift: alone in the row, such
    an atom still asks for ḣ ≥ −γh, which pushes it back up. The push is bounded."""
    for e in which:
        if floor > 0 and atoms.value[e] < floor:
            atoms.drift[e] += rate * max(atoms.value[e] - floor, -MOST_SHORTFALL * floor)
            atoms.value[e] = floor


@kernel
def _fold(atoms: Atoms, weights: Floats, pairs: Ints, mutual: bool, gain: Floats) -> float:
    """Add Σ weight·ḣ to the row. Returns its drift."""
    drift = 0.0
    for e in range(len(pairs)):
        drift += weights[e] * atoms.drift[e]
        for axis in range(2):
            gain[pairs[e, 0], axis] += weights[e] * atoms.normal[e, axis]
            if mutual and pairs[e, 1] != pairs[e, 0]:
                gain[pairs[e, 1], axis] -= weights[e] * atoms.normal[e, axis]
    return drift


@kernel
def _multiply(atoms: Atoms, pairs: Ints, mutual: bool, floor: float, rate: float, gain: Floats) -> float:
    """Add the product of all these atoms to the row."""
    _floor(atoms, np.arange(len(pairs)), floor, rate)
    weights = np.zeros(len(pairs))
    for e in range(len(pairs)):
        if atoms.value[e] > 0:
            weights[e] = 1 / atoms.value[e]
    return _fold(atoms, weights, pairs, mutual, gain)


@kernel
def _mark_obstructed(atoms: Atoms, pairs: Ints, walls: int, wanted: Floats, close: float, obstructed: Mask) -> None:
    """Mark robots heading into a close neighbour or obstacle. There is no way round a wall.
    `walls` is −1 for pairs of robots."""
    for e in range(len(pairs)):
        i = pairs[e, 0]
        j = pairs[e, 1]
        nx = atoms.normal[e, 0]
        ny = atoms.normal[e, 1]
        if atoms.gap[e] < close and j >= walls:
            obstructed[i] |= nx * wanted[i, 0] + ny * wanted[i, 1] < 0
            if walls < 0:
                obstructed[j] |= nx * wanted[j, 0] + ny * wanted[j, 1] > 0


@kernel
def _revise_obstructed(
    atoms: Atoms,
    table: Records,
    witness: Ints,
    crowding: Floats,
    gain: Floats,
    wanted: Floats,
    close: float,
    obstructed: Mask,
) -> None:
    """Unmark robots that the objectives hold back more than the crowd does. Turning would only wander. But there may
    be a way round a region or a robot that one must keep away from."""
    for i in range(len(obstructed)):
        by_crowd = -crowding[i, 0] * wanted[i, 0] - crowding[i, 1] * wanted[i, 1]
        by_objectives = -gain[i, 0] * wanted[i, 0] - gain[i, 1] * wanted[i, 1] - by_crowd
        obstructed[i] &= by_objectives <= max(by_crowd, 0.0)
    for e in witness:
        atom = table[e]
        if atom.kind in (APART, OUTSIDE) and atoms.gap[e] < close:
            for i, sign in ((atom.a, 1.0), (atom.b, -1.0 if atom.kind == APART else 1.0)):
                if i < len(obstructed):  # or else it is a station
                    obstructed[i] |= sign * (atoms.normal[e, 0] * wanted[i, 0] + atoms.normal[e, 1] * wanted[i, 1]) < 0
