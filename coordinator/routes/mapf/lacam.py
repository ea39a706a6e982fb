"""LaCAM (Okumura, 2023): a depth-first search over the team's configurations, one step of PIBT at a time.

Each return to a configuration forces other moves on its first robots, so in the end every successor is tried.
A step lasts one move of the fastest robot. A slower one is *busy* for some steps after each move.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....transport.kernels import Floats, Ints, Mask
from ..work import Work
from .connectivity import NO_WITNESS, Constraint, Witness
from .instance import Instance
from .pibt import next_step

RESTARTS = 0.001  # the share of returns to a known configuration that go back to the start instead
BUSY = 0.5  # steps; a robot with less of its last move left counts as there
Forced = tuple[tuple[int, int], ...]  # robots, and the nodes to which they must go


class Solution(NamedTuple):
    steps: Ints  # a configuration for each step, from the start
    complete: bool = False  # it ends with every robot at its goal; if not, as near as the search came
    exhausted: bool = False  # every configuration was tried
    work: float = 0.0
    witnesses: tuple[Witness, ...] = ()  # of each configuration


@dataclass
class _Configuration:
    at: Ints
    left: NDArray[np.float32]  # each robot's distance from its goal
    parent: "_Configuration | None"
    priority: Floats  # its whole part counts the steps since each robot was at its goal
    streak: Ints  # the steps for which each robot has been getting on in a corridor
    witness: Witness
    busy: Floats  # the steps that are left of each robot's last move
    depth: int = 0
    to_try: deque[Forced] = field(default_factory=lambda: deque([()]))

    @property
    def key(self) -> bytes:
        return self.at.tobytes() + self.busy.round().astype(np.int16).tobytes()


def solve(
    instance: Instance,
    constraint: Constraint | None,
    rank: Floats,
    overdue: Mask,
    corridors: Mask,
    settled: Mask,
    budget: float,
    caution: float,
    horizon: float,
    chance: np.random.Generator,
) -> Work[Solution]:
    """`rank` is each robot's first priority, below 1. It rises for a robot on one of the `corridors` nodes, but
    `overdue` robots go before all others.
    The search gives up after a `budget` of work that comes no nearer. Even then, it leaves none of the `settled`
    robots farther from its goal than it was. Its steps are spread over `caution` times as many ticks. It ends early
    once it has `horizon` steps."""
    step_work = 35 + 0.7 * len(rank) + len(instance.nodes) / 1000 + (constraint.work if constraint else 0)
    witness = constraint.first_witness() if constraint else NO_WITNESS
    first = instance.distances(instance.at)
    start = _Configuration(
        at=instance.at, left=first, parent=None, priority=rank, streak=0 * instance.at, witness=witness, busy=0 * rank
    )
    off_nodes = bool(constraint and constraint.in_sight)  # it then takes a step to get to the start nodes
    known = {} if off_nodes else {start.key: start}
    stack = [start]
    best = start
    least = float(first.sum()) + 1e-6 * off_nodes
    tries = 0
    fruitless = 0.0
    while stack and least > 0 and fruitless < budget and best.depth < horizon:
        here = stack[-1]
        if not here.to_try:
            stack.pop()
            continue
        yield caution * step_work
        tries += 1
        fruitless += step_work
        at, witness = _successor(instance._replace(at=here.at), here, overdue, constraint, chance)
        if not len(at):
            continue
        left = instance.distances(at)
        getting_on = corridors[at] & (left < here.left) & (left > 0)
        following = _Configuration(
            at=at,
            left=left,
            parent=here,
            priority=np.where(at == instance.goals, rank, here.priority + 1),
            streak=np.where(here.busy < BUSY, (here.streak + 1) * getting_on, here.streak),
            witness=witness,
            busy=_busy_after(here.busy, instance.periods, at != here.at),
            depth=here.depth + 1,
        )
        if (old := known.setdefault(following.key, following)) is not following:
            stack.append(start if chance.random() < RESTARTS else old)
            continue
        stack.append(following)
        if float(left.sum()) < least and (left[settled] <= first[settled]).all():
            best = following
            least = float(left.sum())
            fruitless = 0.0
    path = _path_to(best)
    return Solution(
        steps=np.array([each.at for each in path]),
        complete=least == 0,
        exhausted=not stack,
        work=tries * step_work,
        witnesses=tuple(each.witness for each in path),
    )


def _busy_after(busy: Floats, periods: Floats, moved: Mask) -> Floats:
    """After a step in which nobody moves, time runs on until the next robot may."""
    waiting = busy >= BUSY
    passed = 1.0 if moved.any() or not waiting.any() else busy[waiting].min()
    return np.where(moved | waiting, busy + moved * periods - passed, 0.0)


def _successor(
    instance: Instance, here: _Configuration, overdue: Mask, constraint: Constraint | None, chance: np.random.Generator
) -> tuple[Ints, Witness]:
    """The next configuration to try and its witness; or an empty one."""
    # A robot that is on its way through a corridor goes first, so the traffic there seldom has to turn round.
    order = np.lexsort((-here.priority, -here.streak, ~overdue))
    busy = np.flatnonzero(here.busy >= BUSY)
    order = order[here.busy[order] < BUSY]
    forced = here.to_try.popleft()
    if len(forced) < len(order):
        robot = int(order[len(forced)])
        node = int(here.at[robot])
        choices = [node, *instance.adjacent[instance.first[node] : instance.first[node + 1]].tolist()]
        first = int(chance.random() * len(choices))
        here.to_try.extend((*forced, (robot, choice)) for choice in choices[first:] + choices[:first])

    rows = np.array([*zip(busy, here.at[busy], strict=True), *forced], np.int64).reshape(-1, 2)
    tie_breakers = chance.random(len(here.at) + 64)
    if not constraint:
        return next_step(instance, order, rows, NO_WITNESS, tie_breakers), NO_WITNESS
    for may_pull in (True, False) if constraint.feasible else (False,):
        at = next_step(instance, order, rows, here.witness._replace(may_pull=may_pull), tie_breakers)
        if len(at) and (witness := constraint.witness_after(here.witness, at)):
            return at, witness
    return rows[:0, 0], NO_WITNESS


def _path_to(last: _Configuration) -> list[_Configuration]:
    path = [last]
    while path[-1].parent:
        path.append(path[-1].parent)
    return path[::-1]
