"""Many agents in one process, with their numbers side by side in arrays.

Most ticks are routine: a point robot under the default controller hears a command whose head it knows, and is not
about to visit its waypoint. Kernels play those, with the agent's own functions on the agent's own numbers. Every other
tick and message goes to the `Agent`.
"""

import ctypes
import math
from collections.abc import Sequence

import numpy as np

from ..transport.kernels import Floats, Ints, Mask, Records, allow_in_kernels, kernel
from ..transport.wire import motion
from ..transport.wire.batches import Commands, States, dtype_of
from ..transport.wire.layouts import B, Block, doubles
from . import safety_rules as rules
from .agent import Agent, Counters, count_heard
from .bodies.point import Point, PointMass, one_tick_on
from .controllers import builtin
from .controllers.builtin import to_waypoint
from .itinerary import nearest_on_step
from .safety_rules import Law, acceleration, is_newer, note_tick, take

allow_in_kernels(is_newer, take, note_tick, acceleration, rules.drop_limit, rules.quantised, rules.way_to_limit)
allow_in_kernels(count_heard, one_tick_on, nearest_on_step, to_waypoint, builtin.towards, motion.follow)

NEARLY = 1 + 1e-9  # times the tolerance. So near its waypoint, the itinerary decides whether that is a visit.


@doubles
class Leg(Block):
    """What a routine tick needs to know of a robot's itinerary."""

    x: float
    y: float
    seeking: float
    passing: float
    tolerance: float


class Fleet:
    def __init__(self, agents: Sequence[Agent], compiled: bool) -> None:
        """Unless it is `compiled`, no tick is routine, and the agents run just as they do in their own processes."""
        count = len(agents)
        self.agents = list(agents)
        self._compiled = compiled
        self._reports = np.zeros(count, States.dtype)
        self._laws = np.zeros(count, dtype_of(Law))
        self._counters = np.zeros(count, dtype_of(Counters))
        self._points = np.zeros(count, dtype_of(Point))
        self._legs = np.zeros(count, dtype_of(Leg))
        self._routine = np.zeros(count, bool)  # as of its last tick
        self._truths = np.full((count, 3), math.nan)  # x, y and yaw of the bodies that do not report their own
        self._heads = [agent.safety.head for agent in agents]  # replaced and never changed, since batches share it
        self._taken = [agent.safety.command for agent in agents]
        for row, agent in enumerate(agents):
            self.replace(row, agent)

    def replace(self, row: int, agent: Agent) -> None:
        """The agent that had this row must not be used again, since its numbers are now the new one's."""
        self.agents[row] = agent
        agent.safety.report = _moved(agent.safety.report, self._reports, row)
        agent.safety.law = _moved(agent.safety.law, self._laws, row)
        agent.counters = _moved(agent.counters, self._counters, row)
        if type(agent.body) is PointMass:
            agent.body.point = _moved(agent.body.point, self._points, row)
        self._routine[row] = False

    def hear(self, rows: Ints, commands: Commands) -> None:
        """Each command is for the robot in that row."""
        routine = self._routine[rows]
        known = [self._taken[row] for row in rows.tolist()]
        if commands.heads != known:
            # A robot's commands keep their order, so all of them go to its agent if one must.
            news = [place for place, head in enumerate(commands.heads) if head is not known[place]]
            self._routine[rows[news]] = False
            routine = self._routine[rows]
        if routine.any():
            _hear(commands.numbers, rows, routine, self._reports, self._laws, self._counters)
        for place in np.flatnonzero(~routine).tolist():
            self.agents[rows[place]].hear(commands.heads[place], commands.block(place))

    def tick(self, rows: Ints, clocks: Floats) -> States:
        """The robots in these rows, which ascend, each at the time on its own clock."""
        done = self._routine[rows]
        if done.any():
            _tick(rows, done, clocks, self._reports, self._laws, self._counters, self._points, self._legs)
        if not done.all():
            self._heads = self._heads.copy()
            for row, clock in zip(rows[~done].tolist(), clocks[~done].tolist(), strict=True):
                self._tick_agent(row, clock)
        heads = self._heads if len(rows) == len(self._heads) else [self._heads[row] for row in rows.tolist()]
        return States(heads, self._reports.take(rows))

    def _tick_agent(self, row: int, clock: float) -> None:
        agent = self.agents[row]
        agent.tick(clock)
        self._heads[row] = agent.safety.head
        self._taken[row] = agent.safety.command
        config = agent.config
        proposal = agent.safety.proposal
        if config.wheels or config.noise:
            self._truths[row] = agent.body.truth
        elif self._compiled and config.controller is None and (goal := proposal.planner_goal):
            self._routine[row] = bool(agent.safety.report.ack) and not (proposal.pause or agent.safety.head.trouble)
            self._legs[row] = (*goal.place, proposal.goal is not None, goal.passing, config.tolerance)

    def poses(self, rows: Ints, times: Floats) -> Floats:
        """t, x, y and yaw of each true body centre, as of its last tick. A point's yaw is NaN."""
        return _poses(rows, times, self._reports, self._truths)


def _moved(block: B, array: Records, row: int) -> B:
    """A block with the same numbers, which lives in this row."""
    moved = type(block).from_buffer(array.data, row * array.itemsize)
    ctypes.memmove(ctypes.byref(moved), ctypes.byref(block), array.itemsize)
    return moved


@kernel
def _hear(commands: Records, rows: Ints, routine: Mask, reports: Records, laws: Records, counters: Records) -> None:
    for place, row in enumerate(rows):
        if routine[place]:
            count_heard(commands[place].sent, reports[row].echo, laws[row].dt, counters[row])
            if is_newer(commands[place], reports[row]):
                take(commands[place], False, reports[row], laws[row])


@kernel
def _tick(
    rows: Ints,
    routine: Mask,
    clocks: Floats,
    reports: Records,
    laws: Records,
    counters: Records,
    points: Records,
    legs: Records,
) -> None:
    """Takes out of `routine` those that may visit their waypoints or have weak motors, and leaves them as they were."""
    for place, row in enumerate(rows):
        if not routine[place]:
            continue
        report = reports[row]
        law = laws[row]
        body = points[row]
        leg = legs[row]
        moved = one_tick_on(body, law.speed, law.dt)
        x, y, vx, vy = moved
        near_x, near_y = nearest_on_step((body.x, body.y), (x, y), (leg.x, leg.y))
        if body.strength < 1 or (leg.seeking and math.hypot(leg.x - near_x, leg.y - near_y) <= NEARLY * leg.tolerance):
            routine[place] = False
            continue
        body.x, body.y, body.vx, body.vy = moved
        report.x, report.y, report.vx, report.vy = moved
        wanted = to_waypoint(
            (leg.x, leg.y), leg.seeking > 0, leg.passing > 0, (x, y), (vx, vy), law.lag, law.speed, law.coast, law.dt
        )
        report.received = counters[row].received
        report.dropped = counters[row].dropped
        note_tick(clocks[place], wanted, False, report, law)
        body.ux, body.uy = acceleration(law.speed, False, report, law)


@kernel
def _poses(rows: Ints, times: Floats, reports: Records, truths: Floats) -> Floats:
    poses = np.empty((len(rows), 4))
    for place, row in enumerate(rows):
        reported = math.isnan(truths[row, 0])
        poses[place, 0] = times[place]
        poses[place, 1] = reports[row].x if reported else truths[row, 0]
        poses[place, 2] = reports[row].y if reported else truths[row, 1]
        poses[place, 3] = truths[row, 2]
    return poses
