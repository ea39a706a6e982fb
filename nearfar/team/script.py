"""`nearfar.start`, and the team that it returns."""

import atexit
import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike, NDArray

from ..coordinator.geometry.floor import off_floor
from ..coordinator.protocol.changes import objection
from ..errors import InputError, NearfarError, RunError
from ..lines import printable
from ..mission import Mission
from ..recording import fresh_folder
from ..scenario.load import Source, load_mission
from ..topologies.text import expand_home
from ..transport.wire.messages import Goals, Quantity, RobotStatus, Status, takes_no_waypoints
from ..verdict.summary import Summary
from .backend import Backend
from .blocked import Blocked
from .changes import names_of
from .goals import goals_of, in_orders
from .progress import PARTING_TIME, RobotProgress, is_at_rest, progress_of
from .requests import requests_of

# In s of the team's time.
LOOK_PERIOD = 0.1
ORDER_TIME = 10.0  # for a stop or a resumption to be confirmed; a coordinator may be restarting
TAKEN_OVER = Goals(order=0, waypoints=())


def start(
    scenario: Source, out: str | os.PathLike[str] | None = None, *, simulate: bool = True, settings: Sequence[str] = ()
) -> "Team":
    """Start a scenario's team, and return once every robot has joined. It stays up until it is closed.

    The scenario is a file or a dict, and `settings` are as for `--set`. With `simulate=False` it has real processes,
    and the hardware that it names.
    """
    if isinstance(settings, str):
        raise InputError(f"settings is text. Give a list, as in [{settings!r:.60}].")
    mission = structs.replace(load_mission(scenario, settings, "simulate" if simulate else "run"), stays=True)
    folder = (fresh_folder(mission.title) if out is None else expand_home(out)).absolute()
    if simulate:
        from .simulated import Simulated

        return Team(mission, folder, Simulated(mission, folder))
    from .real import Real

    return Team(mission, folder, Real(mission, folder))


class Team:
    """Use it in a `with` block, or call `close`. Times are the team's own, which in a simulation passes only in
    `step`, `wait`, `sleep`, `stop` and `resume`."""

    def __init__(self, mission: Mission, folder: Path, backend: Backend) -> None:
        self.folder = folder
        self.dt = mission.dt
        self._mission = mission
        self._configs = {robot.name: robot for robot in mission.robots}
        self._backend: Backend | None = backend
        self._status: Status | None = None
        self._reports: dict[str, RobotStatus] = {}  # each robot's last that had a position
        self._sent: dict[str, Goals] = {}  # the new goals that the status does not know of yet
        self._blocked = Blocked(mission.team.constraints.safety_distance)
        self._process = os.getpid()
        self._summary: Summary | None = None
        self._look()
        atexit.register(self.close)

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._end(interrupted=error is not None)

    @property
    def ids(self) -> list[str]:
        """The scenario's robots, in the order of the rows of every array."""
        return list(self._configs)

    @property
    def time(self) -> float:
        """Seconds since every robot joined."""
        return self._running.now

    @property
    def summary(self) -> Summary:
        """The content of summary.json, once the team is closed."""
        if self._backend:
            raise RunError("the team is still up, so it has no summary yet. Close it first, or leave its `with` block.")
        if not self._summary:
            try:
                self._summary = msgspec.json.decode((self.folder / "summary.json").read_bytes(), type=Summary)
            except OSError as error:
                raise RunError(f"{self.folder}: has no summary ({error.strerror}). Try `nearfar report`.") from None
        return self._summary

    def goto(self, goals: Mapping[Any, Any]) -> None:
        """Replace the waypoints of these robots, each by one or a list. A waypoint is a point, or a dict with the
        point as `at`, and a `wait` or a `heading`. Returns at once."""
        if not isinstance(goals, Mapping):
            raise InputError(f'goto is given {goals!r:.60}. Give points by robot id, as in {{"1": (1.0, 0.0)}}.')
        checked = {str(name): goals_of(str(name), points) for name, points in goals.items()}
        self._members(checked)
        for name in checked.keys() & self._configs.keys():
            if not self._configs[name].takes_waypoints:
                raise InputError(takes_no_waypoints(name))
        places = {name: own.waypoints for name, own in checked.items()}
        if warning := off_floor(self._mission.team.constraints.shapes, places):
            print(f"warning: {printable(warning)}", file=sys.stderr)
        self._send(checked)

    def set_velocities(self, velocities: ArrayLike | Mapping[Any, ArrayLike]) -> None:
        """Ask for these velocities in the room's frame, as (N, 2) or by id. This takes the robots over until their
        next `goto`. A request lapses after 0.5 s, and the robot then brakes."""
        self._request("velocity", velocities)

    def set_accelerations(self, accelerations: ArrayLike | Mapping[Any, ArrayLike]) -> None:
        """Like `set_velocities`."""
        self._request("acceleration", accelerations)

    def set_twists(self, twists: ArrayLike | Mapping[Any, ArrayLike]) -> None:
        """Like `set_velocities`, with each wheeled robot's forward speed and anticlockwise turn rate."""
        self._request("twist", twists)

    def step(self) -> None:
        """Let one period pass. With real processes, it returns just after the coordinator's next tick."""
        self._running.step()

    def change(self, require: str | Iterable[str] = (), release: str | Iterable[str] = ()) -> None:
        """Require some of the scenario's objectives, and release others once those are in force. Returns at once."""
        required = names_of("require", require)
        released = names_of("release", release)
        if cause := objection(required, released, self._mission.team.constraints.declared):
            raise InputError(cause)
        self._running.submit("change", require=required, release=released)

    def in_force(self) -> list[str]:
        """The objectives that the promise covers now."""
        return list(self._look()[0].objectives.in_force)

    def wait(self, timeout: float | None = None) -> bool:
        """Until every robot is at its last waypoint, and no objective is pending. False if a robot is blocked for
        good, or after `timeout` seconds, which is by default the scenario's `duration`. Robots that loop are not
        waited for."""

        def is_done(status: Status) -> bool:
            return not (self._under_way(status) or status.objectives.pending)

        def is_over(status: Status) -> bool:
            settled = status.settled or (self._only_loops_go_on(status) and not status.objectives.pending)
            unheard = any(robot.state in ("silent", "missing") for robot in status.robots)  # it may yet come back
            return is_done(status) or (settled and not unheard)

        seconds = self._mission.duration if timeout is None else _seconds("timeout", timeout)
        status = self._until(is_over, seconds)
        return status is not None and is_done(status)

    def free(self) -> list[str]:
        """The robots that take waypoints, and are known to have visited all of theirs."""
        status, _ = self._look()
        return [robot.robot for robot in status.robots if self._is_free(robot)]

    def positions(self) -> dict[str, NDArray[np.float64]]:
        """Each body centre, as it was last reported."""
        reports = (self._reports.get(robot.robot) for robot in self._look()[0].robots)
        return {robot.robot: np.array(robot.centre or robot.position) for robot in reports if robot}

    def poses(self) -> NDArray[np.float64]:
        """(N, 3): each body centre and heading, as last reported. A point robot keeps the heading of its start."""
        robots = self._rows()
        headings = [self._configs[robot.robot].heading if robot.yaw is None else robot.yaw for robot in robots]
        return np.column_stack((np.array([robot.centre or robot.position for robot in robots], float), headings))

    def velocities(self) -> NDArray[np.float64]:
        """(N, 2), as last reported. On wheels, it is that of the point ahead of the axle."""
        return np.array([robot.velocity for robot in self._rows()])

    def status(self) -> dict[str, RobotProgress]:
        """By id, each robot's `state`, its next waypoint as `goal`, and what it is `blocked_by`."""
        status, _ = self._look()
        robots = {robot.robot: robot for robot in status.robots}
        for name in self._sent.keys() & robots.keys():
            robots[name] = structs.replace(
                robots[name], unheard=True, goal=next(iter(self._sent[name].waypoints), None)
            )
        status = structs.replace(status, robots=tuple(robots.values()))
        return progress_of(self._mission, status, self._blocked.stalled)

    def stop(self) -> None:
        """The emergency stop. Returns once every robot has confirmed it, and raises `RunError` if one does not."""
        self._running.submit("stop")
        if not self._until(lambda status: status.stopped and not status.unconfirmed, ORDER_TIME):
            status, current = self._look()
            who = f"robots {', '.join(status.unconfirmed)}" if current and status.unconfirmed else "the coordinator"
            raise RunError(f"the stop is NOT CONFIRMED by {who}, and is repeated. Check those processes and links.")

    def resume(self) -> None:
        self._running.submit("resume")
        if not self._until(lambda status: not status.stopped, ORDER_TIME):
            raise RunError("the resumption is NOT CONFIRMED by the coordinator, and is repeated. Check that it runs.")

    def sleep(self, seconds: float) -> None:
        if _seconds("seconds", seconds) == math.inf:
            raise InputError("seconds is inf. Give a finite time.")
        if seconds:
            self._running.advance(seconds)

    def close(self) -> None:
        """Stop every robot, end the run, and write its report."""
        self._end(interrupted=False)

    @property
    def _running(self) -> Backend:
        if not self._backend:
            raise RunError("the team has been closed. Start another with nearfar.start.")
        return self._backend

    def _look(self) -> tuple[Status, bool]:
        status, current = self._running.look()
        if status is not self._status:
            self._status = status
            self._reports |= {robot.robot: robot for robot in status.robots if robot.position}
            self._blocked.watch(status, self.time)
        if current:
            self._sent.clear()
        return status, current

    def _rows(self) -> list[RobotStatus]:
        self._running.watch_every_tick()
        self._look()
        for name in self._configs.keys() - self._reports.keys():
            raise RunError(f"robot {name} has not reported yet. Check its process, and the coordinator's.")
        return [self._reports[name] for name in self._configs]

    def _members(self, named: Iterable[str]) -> dict[str, RobotStatus]:
        """The robots in the team, which all those that are `named` must be."""
        members = {robot.robot: robot for robot in self._look()[0].robots if robot.member}
        for name in named:
            if name not in members:
                raise InputError(f"there is no robot {name} in the team. Use one of {', '.join(list(members)[:10])}.")
        return members

    def _send(self, goals: Mapping[str, Goals]) -> None:
        for fields in in_orders(goals):
            self._running.submit("goto", **fields)
        self._sent |= goals

    def _request(self, quantity: Quantity, given: Any) -> None:
        requests = requests_of(quantity, given, self.ids)
        members = self._members(requests if isinstance(given, Mapping) else ())
        requests = {name: each for name, each in requests.items() if name in members}  # a removed one keeps its row
        for name in requests if quantity == "twist" else ():
            if name in self._reports and self._reports[name].yaw is None:
                mend = "Use set_velocities for it, or give it a wheeled `model`."
                raise InputError(f"robot {name} is a point, which has no heading and so takes no twist. {mend}")
        self._send({name: TAKEN_OVER for name in requests if not self._is_driven(members[name])})
        self._running.request(requests)

    def _is_driven(self, robot: RobotStatus) -> bool:
        """Whether the script has taken the robot over, counting orders that are still on their way. A missing robot
        counts too, since a coordinator that has just restarted cannot tell yet."""
        if robot.robot in self._sent:
            return self._sent[robot.robot] == TAKEN_OVER
        return robot.driven or robot.state == "missing"

    def _is_free(self, robot: RobotStatus) -> bool:
        config = self._configs.get(robot.robot)
        able = robot.member and robot.state not in ("silent", "missing") and (not config or config.takes_waypoints)
        return able and not (robot.goal or robot.driven or robot.unheard or robot.robot in self._sent)

    def _under_way(self, status: Status) -> list[RobotStatus]:
        looping = {name for name, config in self._configs.items() if config.loop}
        return [
            robot
            for robot in status.robots
            if robot.member and not robot.done and (robot.robot not in looping or robot.unheard or robot.waypoints)
        ]

    def _only_loops_go_on(self, status: Status) -> bool:
        """Robots that loop or follow are moving, so that the team never settles, and the rest are done or blocked."""
        bound = {robot.robot for robot in self._under_way(status)}
        restless = any(robot.state == "moving" and robot.robot not in bound for robot in status.robots)
        return restless and bound <= self._blocked.for_good(self.time)

    def _until(self, condition: Callable[[Status], bool], seconds: float) -> Status | None:
        """The first status from after every order that meets the condition, if one comes in time."""
        deadline = self.time + seconds
        while True:
            status, current = self._look()
            if current and condition(status):
                return status
            if (left := deadline - self.time) < 1e-9:
                return None
            self._running.advance(min(left, LOOK_PERIOD))

    def _end(self, interrupted: bool) -> None:
        if not self._backend or os.getpid() != self._process:  # a fork of the script must leave the team alone
            return
        backend = self._backend
        atexit.unregister(self.close)
        try:
            with contextlib.suppress(NearfarError):  # the summary tells of a run that has failed
                self._bring_to_rest()
        finally:
            self._backend = None
            backend.close(interrupted)

    def _bring_to_rest(self) -> None:
        """Wait for the robots to rest, after a stop if any of them still has somewhere to go."""
        status, current = self._look()
        bound = any(robot.state == "moving" for robot in status.robots) or self._under_way(status)
        if not current or (bound and not status.settled):
            self._running.submit("park" if current and self._only_loops_go_on(status) else "stop")
        self._until(is_at_rest, PARTING_TIME)


def _seconds(name: str, value: Any) -> float:
    if not (isinstance(value, int | float | np.integer | np.floating) and value >= 0):
        raise InputError(f"{name} is {value!r}. Give a number of seconds, not below 0.")
    return float(value)
