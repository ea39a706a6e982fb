"""LaCAM (Okumura, 2023): a depth-first search over the team's configurations, one step of PIBT at a time.

Each return to a configuration forces other moves on its first robots, so in the end every successor is tried.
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
Forced = tuple[tuple[int, int], ...]  # robots, and the nodes to which they must go


class Solution(NamedTuple):
    steps: Ints  # a configuration for each step, from the start
    complete: bool = False  # it ends with every robot at its goal; if not, as near as the search came
    exhausted: bool = False  # every configuration was tried
    work: float = 0.0


@dataclass
class _Configuration:
    at: Ints
    left: NDArray[np.float32]  # each robot's distance from its goal
    parent: "_Configuration | None"
    priority: Floats  # its whole part counts the steps since each robot was at its goal
    streak: Ints  # the steps for which each robot has been getting on in a corridor
    witness: Witness
    to_try: deque[Forced] = field(default_factory=lambda: deque([()]))


def solve(
    instance: Instance,
    constraint: Constraint | None,
    rank: Floats,
    corridors: Mask,
    settled: Mask,
    budget: float,
    caution: float,
    chance: np.random.Generator,
) -> Work[Solution]:
    """`rank` is each robot's first priority, below 1. It rises for a robot on one of the `corridors` nodes.
    The search gives up after a `budget` of work that comes no nearer. Even then, it leaves none of the `settled`
    robots farther from its goal than it was. Its steps are spread over `caution` times as many ticks."""
    step_work = 35 + 0.7 * len(rank) + len(instance.nodes) / 1000 + (constraint.work if constraint else 0)
    witness = (constraint and constraint.witness(instance.at)) or NO_WITNESS
    first = instance.distances(instance.at)
    start = _Configuration(
        at=instance.at, left=first, parent=None, priority=rank, streak=0 * instance.at, witness=witness
    )
    known = {start.at.tobytes(): start}
    stack = [start]
    best = start
    least = float(first.sum())
    tries = 0
    fruitless = 0.0
    while stack and least > 0 and fruitless < budget:
        here = stack[-1]
        if not here.to_try:
            stack.pop()
            continue
        yield caution * step_work
        tries += 1
        fruitless += step_work
        at, witness = _successor(instance._replace(at=here.at), here, constraint, chance)
        if not len(at):
            continue
        if old := known.get(at.tobytes()):
            stack.append(start if chance.random() < RESTARTS else old)
            continue
        priority = np.where(at == instance.goals, rank, here.priority + 1)
        left = instance.distances(at)
        streak = (here.streak + 1) * (corridors[at] & (left < here.left) & (left > 0))
        stack.append(_Configuration(at=at, left=left, parent=here, priority=priority, streak=streak, witness=witness))
        known[at.tobytes()] = stack[-1]
        if left.sum() < least and (left[settled] <= first[settled]).all():
            best = stack[-1]
            least = float(left.sum())
            fruitless = 0.0
    return Solution(steps=_steps_to(best), complete=least == 0, exhausted=not stack, work=tries * step_work)


def _successor(
    instance: Instance, here: _Configuration, constraint: Constraint | None, chance: np.random.Generator
) -> tuple[Ints, Witness]:
    """The next configuration to try and its witness; or an empty one."""
    # A robot that is on its way through a corridor goes first, so the traffic there seldom has to turn round.
    order = np.lexsort((-here.priority, -here.streak))
    forced = here.to_try.popleft()
    if len(forced) < len(order):
        robot = int(order[len(forced)])
        node = int(here.at[robot])
        choices = [node, *instance.adjacent[instance.first[node] : instance.first[node + 1]].tolist()]
        first = int(chance.random() * len(choices))
        here.to_try.extend((*forced, (robot, choice)) for choice in choices[first:] + choices[:first])

    rows = np.array(forced, np.int64).reshape(-1, 2)
    tie_breakers = chance.random(len(order) + 64)
    if not constraint:
        return next_step(instance, order, rows, NO_WITNESS, tie_breakers), NO_WITNESS
    for may_pull in (True, False) if constraint.feasible else (False,):
        at = next_step(instance, order, rows, here.witness._replace(may_pull=may_pull), tie_breakers)
        if len(at) and (witness := constraint.witness(at)):
            return at, witness
    return rows[:0, 0], NO_WITNESS


def _steps_to(last: _Configuration) -> Ints:
    steps = [last.at]
    while last.parent:
        last = last.parent
        steps.append(last.at)
    return np.array(steps[::-1])
