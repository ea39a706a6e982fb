"""The robots and the motion capture of one lab, served in one thread."""

import time
from collections.abc import Callable
from random import Random
from typing import Self

from msgspec import Struct

from .body import Body
from .loop import Loop
from .mocap import Mocap
from .ports import SerialPort, TcpPort, UdpPort
from .specs import LabSpec, Pose

MAX_WAIT = 0.05  # s; how soon `serve` notices that it should end
PORTS = {"grits": UdpPort, "serial": SerialPort, "tcp": TcpPort, "open": UdpPort}


class Addresses(Struct, frozen=True):
    robots: dict[str, str]  # by name, as a scenario's `address` has them
    mocap: tuple[str, int] | None


class Lab:
    """Listens from construction until `close`, and answers while `step` or `serve` runs.

    `on_truth(time, poses)` gets the true poses at exactly k / truth_rate seconds after `epoch`, a reading
    of `clock`, for every k from 0. Another thread or a signal handler may call `occlude` and `cut_link`.
    """

    def __init__(
        self,
        spec: LabSpec,
        on_truth: Callable[[float, dict[str, Pose]], object] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        def random(part: str) -> Random:
            # A stream for each part, so that one part's traffic does not change another's random numbers.
            return Random(f"{spec.seed}/{part}")

        self.spec = spec
        loop = Loop(clock)
        self._loop = loop
        self.epoch = loop.epoch
        bodies = {each.name: Body(each, random(f"body/{each.name}")) for each in spec.robots}
        self._bodies = bodies
        try:
            self._ports = {
                name: PORTS[body.spec.link](loop, body, random(f"link/{name}")) for name, body in bodies.items()
            }
            self._mocap = Mocap(loop, spec.mocap, bodies, spec.rigid_bodies(), random("mocap")) if spec.mocap else None
        except BaseException:
            self.close()
            raise
        self.addresses = Addresses(
            robots={name: port.address for name, port in self._ports.items()},
            mocap=self._mocap.address if self._mocap else None,
        )
        if on_truth:
            loop.every(spec.truth_rate, lambda: on_truth(loop.now, self.poses()))

    def poses(self) -> dict[str, Pose]:
        """The true poses as of the last step."""
        return {name: body.advance(self._loop.now) for name, body in self._bodies.items()}

    def step(self, wait: float = 0.0) -> bool:
        """Catch up with the clock, after waiting at most `wait` seconds for work. Say if any input came."""
        return self._loop.step(wait)

    def serve(self, until: Callable[[], object]) -> None:
        while not until():
            self.step(MAX_WAIT)

    def occlude(self, robot: str, duration: float) -> None:
        """From now, stream the markers on this robot as untracked, at the pose where they were last seen."""
        assert self._mocap
        hidden_until = self._mocap.hidden_until
        hidden_until[robot] = max(hidden_until[robot], self._loop.elapsed() + duration)

    def cut_link(self, robot: str, duration: float) -> None:
        """From now, lose whatever is sent to this robot."""
        port = self._ports[robot]
        port.cut_until = max(port.cut_until, self._loop.elapsed() + duration)

    def weaken(self, robot: str, duration: float, scale: float) -> None:
        """From now, this robot's motors deliver only that share of their speed."""
        self._bodies[robot].weaknesses.append((self._loop.elapsed() + duration, scale))

    def close(self) -> None:
        self._loop.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
