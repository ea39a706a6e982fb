"""What a script asks of the robots that it has taken over. Like the controllers' requests, these only propose."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..transport.twist import velocity_for
from ..transport.wire.messages import Goals, Order, Request
from ..transport.wire.motion import Drive, Vector

LAPSE_TIME = 0.5  # s, as for an unguarded command: several periods of a slow loop, and a short way at top speed
BRAKE: Request = ("velocity", 0.0, 0.0)


class Requests:
    def __init__(self, goals: Mapping[str, Goals]) -> None:
        """`goals` are those that the coordinator remembers. Goals with no waypoint give a robot to a script."""
        self.driven: set[str] = set()
        self._newest: dict[str, tuple[float, Request]] = {}  # each with the time at which it lapses
        self.update(-math.inf, (), goals)

    def update(self, now: float, orders: Iterable[Order], new_goals: Mapping[str, Goals]) -> None:
        """Call it on every tick. A request may come before the order that takes its robot over."""
        for name, goals in new_goals.items():
            if goals.waypoints:
                self.driven.discard(name)
            else:
                self.driven.add(name)
        self._newest = {name: newest for name, newest in self._newest.items() if now < newest[0]}
        for order in orders:
            self._newest |= {name: (now + LAPSE_TIME, request) for name, request in order.requests.items()}

    def is_live(self, name: str) -> bool:
        return name in self._newest

    def newest(self, name: str) -> Request:
        return self._newest[name][1] if name in self._newest else BRAKE

    def nominal(self, name: str, state: Any, drive: Drive, lag: float) -> Vector:
        """The acceleration that a driven robot's controller would ask for, in the state with these numbers."""
        quantity, x, y = self.newest(name)
        velocity = float(state["vx"]), float(state["vy"])
        if quantity == "acceleration":
            return x, y
        if quantity == "twist":
            yaw = float(state["yaw"])
            x, y = velocity_for((x, y), velocity, yaw, drive, lag) if drive.look_ahead else (0.0, 0.0)
        return drive.gain * (x - velocity[0]), drive.gain * (y - velocity[1])
