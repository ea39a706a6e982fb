"""A robot's way through its waypoints."""

import cmath
import math

from msgspec import structs

from ..transport.wire.messages import Goals, PlannerGoal
from ..transport.wire.motion import Vector
from .config import Follow, Relay, RobotConfig
from .safety_layer import NewGoals

HEADING_TOLERANCE = 0.05  # rad; the wheels of a robot that is any nearer turn too slowly to be sure of moving
TURN_TIME = 10.0  # s, or twice a slow half turn. A robot that takes longer is held back, and may count as blocked.
CLOSE = 2.5  # look-ahead distances, within which a wheeled robot cannot steer to a point beside it
LONGEST_STEP = 1.5  # times what its speed limit allows in a tick. A robot that has moved farther was put there.


def nearest_on_step(start: Vector, end: Vector, place: Vector) -> Vector:
    """The point of a robot's straight step that is nearest a place."""
    x = end[0] - start[0]
    y = end[1] - start[1]
    along = (place[0] - start[0]) * x + (place[1] - start[1]) * y
    if along >= x * x + y * y:
        return end
    share = max(along, 0.0) / (x * x + y * y)
    return start[0] + share * x, start[1] + share * y


def faces(yaw: float, heading: float) -> bool:
    return abs(math.remainder(heading - yaw, math.tau)) <= HEADING_TOLERANCE


class Itinerary:
    def __init__(self, config: RobotConfig, visited: int, pause: float, new_goals: NewGoals | None) -> None:
        self.config = config
        self.visited = visited  # it counts on through laps, and through new goals
        self.pause = pause  # s that it has still to wait at the waypoint that it visited last
        self.new_goals: NewGoals | None = None
        self.facing: tuple[Vector, float] | None = None  # the waypoint that it is at, if that has a heading
        self._askew = False  # it does not face that way yet
        self._askew_for = 0.0  # s
        if new_goals:
            self._follow(new_goals)
        self._choose_goal()

    @property
    def order(self) -> int | None:
        """The id of the order that gave it its waypoints: 0 for the scenario, and None if it can take none."""
        if self.new_goals:
            return self.new_goals.goals.order
        return 0 if self.config.takes_waypoints else None

    @property
    def left(self) -> int:
        """How many of an operator's waypoints it has yet to visit."""
        return self.new_goals.after + len(self.config.waypoints) - self.visited if self.new_goals else 0

    @property
    def turning(self) -> bool:
        """On the spot, so that the planner should leave it alone."""
        return self._askew and self._askew_for < TURN_TIME

    def replace(self, goals: Goals) -> None:
        """New goals end a loop and a pause too. The same goals again change nothing."""
        if self.order not in (None, goals.order):
            self.pause = 0.0
            self._follow(NewGoals(goals=goals, after=self.visited))
            self._choose_goal()

    def _follow(self, new_goals: NewGoals) -> None:
        self.new_goals = new_goals
        goals = new_goals.goals
        self.config = structs.replace(
            self.config, waypoints=goals.waypoints, waits=goals.waits, headings=goals.headings, loop=False
        )

    def advance(self, last: Vector, centre: Vector, yaw: float | None, running: bool) -> None:
        """One tick. A waypoint that it has passed since the last counts. A pause does not pass until the team is
        `running`. A point has no `yaw`, and faces every way."""
        config = self.config
        passed = last if math.dist(last, centre) <= LONGEST_STEP * config.drive.speed * config.drive.dt else centre
        if self.pause and running:
            self.pause = max(self.pause - config.drive.dt, 0.0)
            self._choose_goal()
        self._askew_for = (self._askew_for + config.drive.dt) * self._askew
        for _ in config.waypoints:  # one round at most, even if a loop lies within the tolerance
            self._note_heading(centre, yaw)
            if self.pause or self._askew or not self.goal:
                return
            passed = nearest_on_step(passed, centre, self.goal) if self._heading_at(self._number) is None else centre
            if math.dist(passed, self.goal) > config.tolerance:
                return
            self.pause = self._wait_at(self._number)
            self.visited += 1
            self._choose_goal()
        self._note_heading(centre, yaw)

    def way_in(self, centre: Vector, yaw: float) -> tuple[Vector, float] | None:
        """The default controller would circle a waypoint that is close beside a wheeled robot. This is that waypoint,
        and the nearer of the two headings from which the robot can roll straight to it."""
        config = self.config
        if not self.goal or config.controller or self.pause:
            return None
        way = (complex(*self.goal) - complex(*centre)) * cmath.rect(1, -yaw)
        if abs(way) > CLOSE * config.drive.look_ahead or abs(way.imag) < config.tolerance / 2:
            return None
        return self.goal, yaw + math.remainder(cmath.phase(way), math.pi)

    def _note_heading(self, centre: Vector, yaw: float | None) -> None:
        """The default controller also keeps the heading of its last waypoint. The user's is left to itself there."""
        config = self.config
        self.facing = None
        self._askew = False
        if yaw is None or not config.headings or (config.controller and not self.goal):
            return
        place = self.goal or config.waypoints[-1]
        heading = self._heading_at(self._number if self.goal else -1)
        if heading is not None and math.dist(centre, place) <= config.tolerance:
            self.facing = place, heading
            self._askew = not faces(yaw, heading)

    @property
    def _number(self) -> int:
        """Of the waypoint that it is bound for, or pauses at."""
        return self.visited - (self.new_goals.after if self.new_goals else 0) - bool(self.pause)

    def _heading_at(self, number: int) -> float | None:
        headings = self.config.headings
        return headings[number % len(headings)] if headings and self.config.wheels else None

    def _wait_at(self, number: int) -> float:
        waits = self.config.waits
        return waits[number % len(waits)] if waits else 0.0

    def _choose_goal(self) -> None:
        config = self.config
        waypoints = config.waypoints
        number = self._number
        more = config.loop or number < len(waypoints)
        self.goal = waypoints[number % len(waypoints)] if more and waypoints else None
        self.planner_goal: PlannerGoal | None = None
        if isinstance(config.controller, Follow):
            self.planner_goal = PlannerGoal(place=config.controller.offset, leader=config.controller.leader)
        elif isinstance(config.controller, Relay):
            self.planner_goal = PlannerGoal(place=config.start, relay=True)
        elif config.controller is None and (waypoints or not self.new_goals):  # or a script drives it
            stops = self._wait_at(number) or self._heading_at(number) is not None
            passing = (config.loop or number + 1 < len(waypoints)) and not stops
            self.planner_goal = PlannerGoal(place=self.goal or (config.start, *waypoints)[-1], passing=passing)
