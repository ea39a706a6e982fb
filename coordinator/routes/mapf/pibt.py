"""PIBT, one step for the whole team: priority inheritance with backtracking (Okumura et al., 2019).

In order of priority, each robot takes the best node beside it. One that stands there undecided chooses next; if it
has nowhere to go, the first tries its next best. No robots move round a ring, so the moves of a step can always be
made one after another.
"""

import math
from typing import NamedTuple

import numpy as np

from ....transport.kernels import Floats, Ints, Mask, kernel, lean_kernel
from .connectivity import Witness, holds_after
from .instance import NOBODY, Instance, ends_by_robot
from .swap import partner_in_swap

MOST_CHOICES = 16
BEELINE = 0.1  # the weight of the straight distance to the goal, which keeps a path near its line
# What a move costs besides the distance that is left, as shares of its length.
MOVE_COST = 0.3  # so a robot waits rather than gain a little
TIE_BREAK = 0.1  # at most, at random
OVERTAKING = 3.0  # so a robot overtakes the one that should go first only if it is pushed


class Moves(NamedTuple):
    to: Ints  # each robot's next node, or NOBODY while it is undecided
    taker: Ints  # of each node
    choices: Ints  # each robot's nodes, best first
    untried: Ints  # how many of them it has yet to try
    costs: Floats  # room to sort them in
    towed: Ints  # the robot that it draws after it, to change places
    last_end: Ints  # the ends of the witness's atoms, as in `ends_by_robot`
    earlier_end: Ints
    strained: Mask  # atoms with an end that has been decided since `_left_behind` last looked at them


@kernel
def next_step(instance: Instance, order: Ints, forced: Ints, witness: Witness, tie_breakers: Floats) -> Ints:
    """Where each robot goes, or an empty array if the `forced` rows of robot and node allow no step.
    The `tie_breakers` are random numbers below 1."""
    n = len(instance.at)
    last_end, earlier_end = ends_by_robot(witness.pairs, n)
    moves = Moves(
        to=np.full(n, NOBODY),
        taker=np.full(len(instance.nodes), NOBODY),
        choices=np.empty((n, MOST_CHOICES), np.int64),
        untried=np.zeros(n, np.int64),
        costs=np.empty(MOST_CHOICES),
        towed=np.full(n, NOBODY),
        last_end=last_end,
        earlier_end=earlier_end,
        strained=np.zeros(len(witness.pairs), np.bool_),
    )
    for robot in range(n):
        instance.occupant[instance.at[robot]] = robot
    possible = _decide_all(instance, moves, order, forced, np.empty(n, np.int64), witness, tie_breakers)
    for node in instance.at:
        instance.occupant[node] = NOBODY
    return moves.to if possible else moves.to[:0]


@lean_kernel
def _decide_all(
    instance: Instance, moves: Moves, order: Ints, forced: Ints, chain: Ints, witness: Witness, tie_breakers: Floats
) -> bool:
    for k in range(len(forced)):
        if not _is_open(instance, moves, forced[k, 0], forced[k, 1]):
            return False
        _take(moves, forced[k, 0], forced[k, 1])
    for first in order:
        robot = first
        while robot != NOBODY:
            if moves.to[robot] == NOBODY and not _decide(instance, moves, robot, chain, witness, tie_breakers):
                return False
            robot = _left_behind(instance, moves, witness)
    return True


@lean_kernel
def _decide(instance: Instance, moves: Moves, first: int, chain: Ints, witness: Witness, tie_breakers: Floats) -> bool:
    """Decide for one robot and all whom it pushes. False if it can neither move nor stay."""
    chain[0] = first
    depth = 0
    _rank_choices(instance, moves, first, tie_breakers)
    while True:
        robot = chain[depth]
        if moves.untried[robot] == 0:  # it stays, and whoever pushed it must think again
            if depth == 0:
                return False
            _take(moves, robot, instance.at[robot])
            depth -= 1
            moves.to[chain[depth]] = NOBODY
            moves.towed[chain[depth]] = NOBODY
            continue
        moves.untried[robot] -= 1
        node = moves.choices[robot, moves.untried[robot]]
        if not _may_take(instance, moves, robot, node, witness):
            moves.towed[robot] = NOBODY
            continue
        _take(moves, robot, node)
        other = instance.occupant[node]
        if other == NOBODY or moves.to[other] != NOBODY:
            break
        depth += 1
        chain[depth] = other
        _rank_choices(instance, moves, other, tie_breakers)
    for robot in chain[: depth + 1]:
        other = moves.towed[robot]
        node = instance.at[robot]
        if other != NOBODY and moves.to[other] == NOBODY and _may_take(instance, moves, other, node, witness):
            _take(moves, other, node)
    return True


@lean_kernel
def _take(moves: Moves, robot: int, node: int) -> None:
    moves.to[robot] = node
    moves.taker[node] = robot
    end = moves.last_end[robot]
    while end != NOBODY:
        moves.strained[end // 2] = True
        end = moves.earlier_end[end]


@lean_kernel
def _rank_choices(instance: Instance, moves: Moves, robot: int, tie_breakers: Floats) -> None:
    """Its own node and those beside it, with the best last."""
    here = instance.at[robot]
    count = min(instance.first[here + 1] - instance.first[here] + 1, MOST_CHOICES)
    choices = moves.choices[robot, :count]
    costs = moves.costs
    for k in range(count):
        node = here if k == 0 else instance.adjacent[instance.first[here] + k - 1]
        move_cost = MOVE_COST + TIE_BREAK * tie_breakers[(robot + 7 * k) % len(tie_breakers)]
        cost = instance.distance[robot, node] + move_cost * _between(instance, here, node)
        cost += BEELINE * _between(instance, node, instance.goals[robot])
        if _overtakes(instance, moves, robot, node):
            cost += OVERTAKING * _between(instance, here, node)
        place = k
        while place > 0 and costs[place - 1] < cost:
            costs[place] = costs[place - 1]
            choices[place] = choices[place - 1]
            place -= 1
        costs[place] = cost
        choices[place] = node
    moves.untried[robot] = count
    moves.towed[robot] = partner_in_swap(instance, moves.to, robot, choices[-1])
    if moves.towed[robot] != NOBODY:  # it backs away
        for k in range(count // 2):
            first = choices[k]
            choices[k] = choices[-1 - k]
            choices[-1 - k] = first


@lean_kernel
def _overtakes(instance: Instance, moves: Moves, robot: int, node: int) -> bool:
    """Whether the node is ahead of the robot that should go first. Under a rule, that one could hardly get past."""
    first = instance.ahead[robot]
    if first == NOBODY:
        return False
    its = instance.at[first] if moves.to[first] == NOBODY else moves.to[first]
    distance = instance.distance
    return bool(distance[first, node] < min(distance[first, its], distance[first, instance.at[robot]]))


@lean_kernel
def _between(instance: Instance, a: int, b: int) -> float:
    nodes = instance.nodes
    return math.sqrt((nodes[a, 0] - nodes[b, 0]) ** 2 + (nodes[a, 1] - nodes[b, 1]) ** 2)


@lean_kernel
def _may_take(instance: Instance, moves: Moves, robot: int, node: int, witness: Witness) -> bool:
    return _is_open(instance, moves, robot, node) and _keeps_witness(instance, moves, robot, node, witness)


@lean_kernel
def _is_open(instance: Instance, moves: Moves, robot: int, node: int) -> bool:
    """Nobody has taken the node, the robot fits, and those that make way for it do not lead back to it."""
    if moves.taker[node] != NOBODY:
        return False
    for edge in range(instance.first[instance.at[robot]], instance.first[instance.at[robot] + 1]):
        if instance.adjacent[edge] == node and not instance.fits[edge] >> instance.kinds[robot] & 1:
            return False
    other = instance.occupant[node]
    while other not in (NOBODY, robot) and moves.to[other] not in (NOBODY, instance.at[other]):
        other = instance.occupant[moves.to[other]]
        if other == robot:
            return False
    return True


@lean_kernel
def _keeps_witness(instance: Instance, moves: Moves, robot: int, node: int, witness: Witness) -> bool:
    here = instance.at[robot]
    end = moves.last_end[robot]
    while end != NOBODY:
        e = end // 2
        end = moves.earlier_end[end]
        other = witness.pairs[e, 0] + witness.pairs[e, 1] - robot
        if other == NOBODY:
            kept = node == here or holds_after(instance, witness, e, robot, node, NOBODY)
        elif moves.to[other] != NOBODY:
            kept = holds_after(instance, witness, e, robot, node, moves.to[other])
        else:
            there = instance.at[other]
            kept = holds_after(instance, witness, e, robot, node, there)
            for beside in instance.adjacent[instance.first[there] : instance.first[there + 1]]:
                if witness.may_pull and not kept and moves.taker[beside] == NOBODY and beside != node:
                    kept = holds_after(instance, witness, e, robot, node, beside)
        if not kept:
            return False
    return True


@lean_kernel
def _left_behind(instance: Instance, moves: Moves, witness: Witness) -> int:
    """An undecided robot that must follow the other end of an atom, if there is one."""
    for e in range(len(witness.pairs) * witness.may_pull):
        if not moves.strained[e]:
            continue
        for end in range(2 * (witness.pairs[e, 1] != NOBODY)):
            robot = witness.pairs[e, end]
            there = moves.to[witness.pairs[e, 1 - end]]
            here = instance.at[robot]
            if moves.to[robot] == NOBODY != there and not holds_after(instance, witness, e, robot, here, there):
                return int(robot)
        moves.strained[e] = False
    return NOBODY
