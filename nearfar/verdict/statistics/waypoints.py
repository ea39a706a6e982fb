"""Which waypoints each robot had at what time, and when its own poses show that it visited them."""

import math
from collections import deque

import numpy as np
from msgspec.structs import replace

from ...agents.config import RobotConfig
from ...agents.itinerary import HEADING_TOLERANCE, LONGEST_STEP
from ...transport.wire.messages import Goals
from ...transport.wire.motion import Vector
from ..geometry.measures import ROUNDING, Floats
from ..reading.gotos import Change
from ..summary import Goto, RobotSummary

# rad. More than a robot allows itself, since a real one knows its heading only so well.
FACING = 2 * HEADING_TOLERANCE


class Progress:
    """Fills in one robot's path and visits."""

    def __init__(
        self, robot: RobotSummary, config: RobotConfig | None, changes: list[Change], tolerance: float
    ) -> None:
        self.robot = robot
        self._config = config
        self._changes = deque(changes)
        self._tolerance = tolerance
        self._waypoints = config.waypoints if config else ()
        self._waits = config.waits if config else ()
        self._headings = config.headings if config else ()
        self._since = np.empty((0, 4))  # the last row that it has followed
        robot.waypoints = len(self._waypoints)
        robot.laps = 0 if config and config.loop else None

    def follow(self, rows: Floats) -> None:
        """Take the next of its own rows of t, x, y and yaw."""
        if not len(rows):
            return
        robot = self.robot
        path = np.vstack((robot.position or rows[0, 1:3], rows[:, 1:3]))
        robot.path_length += float(np.hypot(*np.diff(path, axis=0).T).sum())
        robot.position = float(path[-1, 0]), float(path[-1, 1])
        while self._changes and (before := rows[:, 0] < self._changes[0][0]).sum() < len(rows):
            self._visit(rows[before])
            self._replace(*self._changes.popleft())
            rows = rows[~before]
        self._visit(rows)

    def finish(self, end: float) -> RobotConfig | None:
        """Returns its config, with the waypoints that it visited and those that it had at the end."""
        for t, goals in self._changes:
            self._replace(end if t == math.inf else t, goals)
        if self._config and self.robot.gotos:
            return replace(
                self._config, waypoints=self._waypoints, waits=self._waits, headings=self._headings, loop=False
            )
        return self._config

    def _replace(self, t: float, goals: Goals) -> None:
        robot = self.robot
        visited = (self._waypoints[k % len(self._waypoints)] for k in range(robot.visited))
        self._waypoints = (*visited, *goals.waypoints)
        self._waits = (0.0,) * robot.visited + goals.waits if goals.waits else ()
        self._headings = (None,) * robot.visited + goals.headings if goals.headings else ()
        robot.gotos.append(Goto(t=max(t, 0.0), after=robot.visited, waypoints=goals.waypoints))
        robot.waypoints = len(self._waypoints)
        robot.arrived = robot.visits[-1] if robot.visits and not goals.waypoints else None
        robot.laps = None

    def _visit(self, rows: Floats) -> None:
        robot = self.robot
        rows = np.vstack((self._since, rows))
        self._since = rows[-1:]
        while (k := robot.next_waypoint) is not None:
            heading = self._headings[k] if self._headings and self._config and self._config.wheels else None
            passed = rows if heading is not None else self._nearest_on_steps(rows, self._waypoints[k])
            there = np.hypot(*(passed[:, 1:3] - self._waypoints[k]).T) <= self._tolerance + ROUNDING
            if heading is not None:
                there &= np.cos(rows[:, 3] - heading) >= math.cos(FACING)
            if not there.any():
                return
            first = there.argmax()
            rows = np.vstack((passed[first], rows[first:]))
            robot.visited += 1
            robot.visits.append(max(float(rows[1, 0]), 0.0))
            if robot.laps is not None:
                robot.laps = robot.visited // robot.waypoints
                if robot.visited > robot.waypoints and robot.visits[-1 - robot.waypoints] == robot.visits[-1]:
                    rows = rows[2:]  # a whole lap lies within the tolerance of this pose, so go on to the next
            elif robot.visited == robot.waypoints:
                robot.arrived = robot.visits[-1]

    def _nearest_on_steps(self, rows: Floats, place: Vector) -> Floats:
        """For each row, the point nearest the place on the way to it. A shove or a gap in the record is skipped."""
        steps = np.diff(rows[:, 1:3], axis=0, prepend=rows[:1, 1:3])
        squares = (steps**2).sum(axis=1)
        longest = LONGEST_STEP * self._config.drive.speed * self._config.drive.dt if self._config else 0.0
        back = ((rows[:, 1:3] - place) * steps).sum(axis=1) / np.where(squares > 0, squares, 1)
        nearest = rows.copy()
        nearest[:, 1:3] -= (back.clip(0, 1) * (squares <= longest**2))[:, None] * steps
        return nearest
