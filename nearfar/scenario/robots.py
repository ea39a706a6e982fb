"""A scenario's robots, resolved into their configs."""

import functools
import itertools
import math

from msgspec.structs import replace

from ..agents.config import Consensus, Follow, Hostile, Relay, RobotConfig, Script
from ..coordinator.config import Constraints
from ..transport.sockets.faults import Conditions
from ..transport.wire.motion import Drive, Vector
from .document import Document, Key
from .fields import vector
from .network import conditions_of
from .objectives import link_distances
from .schema import Controller, Pause, Robot, Scenario
from .user_code import read_source

# The paper's robots.
SPEED = 0.2  # m/s
ACCELERATION = 0.5  # m/s²
SENSING_RANGE = 1.0  # m, for a team with no links
# The keys that each type of controller needs, and those that it may have.
_KEYS = {
    "formation": ({"slot"}, {"slot"}),
    "follow": ({"leader"}, {"leader", "offset"}),
    "python": ({"file"}, {"file", "function", "params", "output"}),
    "hostile": ({"style"}, {"style"}),
}


def _are_apart(points: tuple[Vector, ...], distance: float) -> bool:
    """Whether any two points are farther apart than `distance`. If not, a robot could do laps without moving."""
    return any(math.dist(a, b) > distance for a, b in itertools.combinations(set(points), 2))


class RobotResolver:
    def __init__(self, scenario: Scenario, constraints: Constraints, document: Document) -> None:
        self.scenario = scenario
        self.document = document
        self.starts = {robot.id: vector(robot.start) for robot in scenario.robots}
        x, y = (sum(axis) / len(self.starts) for axis in zip(*self.starts.values(), strict=True))
        self.centre = x, y
        self.slots = {
            r.id: vector(c.slot) for r in scenario.robots if (c := r.controller or scenario.controller) and c.slot
        }
        self.link_distances = link_distances(constraints.declared.values(), constraints)
        longest = max(constraints.link_distance, *self.link_distances) if self.link_distances else SENSING_RANGE
        self.sensing_range = scenario.sensing_range or longest
        self.source = functools.cache(functools.partial(read_source, document))

    def resolve(self, index: int, robot: Robot) -> RobotConfig:
        scenario = self.scenario
        speed = robot.limits.speed or scenario.limits.speed or SPEED
        acceleration = robot.limits.acceleration or scenario.limits.acceleration or ACCELERATION
        key: Key = ("robots", index, "controller") if robot.controller else ("controller",)
        keys = robot.controller or scenario.controller
        waypoints = tuple(vector(point.at if isinstance(point, Pause) else point) for point in robot.waypoints)
        waits = tuple(point.wait if isinstance(point, Pause) else 0.0 for point in robot.waypoints)
        headings = tuple(point.heading if isinstance(point, Pause) else None for point in robot.waypoints)
        if robot.loop and not _are_apart(waypoints, 2 * scenario.tolerance):
            self.document.fail(
                ("robots", index, "loop"),
                f"robot {robot.id} has nothing to loop between. Give it two waypoints that are more than "
                f"{2 * scenario.tolerance:g} m apart, which is twice the tolerance, or remove `loop`.",
            )
        controller = self._controller(keys, robot, key) if keys else None
        config = RobotConfig(
            name=robot.id,
            drive=Drive(speed=speed, acceleration=acceleration, dt=1 / scenario.rate, radius=robot.radius or 0.0),
            start=vector(robot.start),
            heading=robot.start[2] if len(robot.start) > 2 else 0.0,
            waypoints=waypoints,
            waits=waits if any(waits) else (),
            headings=headings if any(heading is not None for heading in headings) else (),
            loop=robot.loop,
            tolerance=scenario.tolerance,
            controller=controller,
            communicates=scenario.communication is not None,
            seed=scenario.seed,
            up=self._conditions(robot, "up"),
            down=self._conditions(robot, "down"),
            clock_offset=robot.clock.offset,
            clock_drift=robot.clock.drift,
        )
        return replace(config, sight=self.sensing_range) if config.listens and not config.communicates else config

    def _conditions(self, robot: Robot, direction: str) -> Conditions:
        """The conditions that the agent applies. Under `via` there are none, since the coordinator's end does it."""
        team = self.scenario.network
        return Conditions() if team.via else conditions_of(team, robot.network, direction)

    def _controller(
        self, spec: Controller, robot: Robot, key: Key
    ) -> Consensus | Follow | Relay | Hostile | Script | None:
        needed, allowed = _KEYS.get(spec.type, (set(), set()))
        for name in sorted(needed - spec.model_fields_set):
            self.document.fail(key, f"a {spec.type} controller needs `{name}`. Add it.")
        for name in sorted(spec.model_fields_set - allowed - {"type"}):
            self.document.fail((*key, name), f"a {spec.type} controller has no `{name}`. Remove it.")
        if spec.type == "waypoints":
            return None
        if spec.file:
            function = spec.function or "control"
            path, source = self.source(key, spec.file, function)
            return Script(file=path, source=source, function=function, params=spec.params, output=spec.output)
        if robot.waypoints:
            self.document.fail(
                key,
                f"robot {robot.id} has waypoints, which a {spec.type} controller ignores. "
                "Remove them, or give it `controller: waypoints`.",
            )
        if spec.type == "relay":
            if not self.link_distances:
                mend = "Add `connectivity: {rule: connected}`, or give it another controller."
                self.document.fail(key, f"robot {robot.id} is a relay, and there is no rule for it to serve. {mend}")
            return Relay()
        if spec.style:
            return Hostile(spec.style, self.centre)
        if spec.leader:
            if spec.leader not in self.starts or spec.leader == robot.id:
                self.document.fail(
                    (*key, "leader"), f"robot {robot.id} cannot follow {spec.leader}. Name another robot."
                )
            x, y = self.starts[robot.id]
            lx, ly = self.starts[spec.leader]
            return Follow(spec.leader, vector(spec.offset) if spec.offset else (x - lx, y - ly))
        return Consensus(self.slots if spec.slot else {})
