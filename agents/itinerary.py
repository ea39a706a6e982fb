"""A robot's way through its waypoints."""

import math

from ..transport.messages import Errand
from ..transport.motion import Vector
from .config import Follow, Relay, RobotConfig


class Itinerary:
    def __init__(self, config: RobotConfig, visited: int, pause: float) -> None:
        self.config = config
        self.visited = visited  # with `loop` it counts on
        self.pause = pause  # s that it has still to wait at the waypoint that it visited last
        self._look_ahead()

    def advance(self, centre: Vector, running: bool) -> None:
        """One tick. A pause does not pass until the team is `running`."""
        config = self.config
        if self.pause and running:
            self.pause = max(self.pause - config.drive.dt, 0.0)
            self._look_ahead()
        for _ in config.waypoints:  # one round at most, even if a loop lies within the tolerance
            if self.pause or not self.goal or math.dist(centre, self.goal) > config.tolerance:
                return
            self.pause = self._wait_at(self.visited)
            self.visited += 1
            self._look_ahead()

    def _wait_at(self, number: int) -> float:
        waits = self.config.waits
        return waits[number % len(waits)] if waits else 0.0

    def _look_ahead(self) -> None:
        config = self.config
        waypoints = config.waypoints
        number = self.visited - bool(self.pause)
        more = config.loop or number < len(waypoints)
        self.goal = waypoints[number % len(waypoints)] if more and waypoints else None
        self.errand: Errand | None = None
        if isinstance(config.controller, Follow):
            self.errand = Errand(place=config.controller.offset, leader=config.controller.leader)
        elif isinstance(config.controller, Relay):
            self.errand = Errand(place=config.start, relay=True)
        elif config.controller is None:
            passing = (config.loop or number + 1 < len(waypoints)) and not self._wait_at(number)
            self.errand = Errand(place=self.goal or (config.start, *waypoints)[-1], passing=passing)
