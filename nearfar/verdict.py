"""Did the promise hold? Judged from the robots' own records, never from the coordinator's belief."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from . import measures
from .blockers import blockers
from .measures import Extreme
from .recording import Recording
from .topologies.rules import restrict
from .track import Block, blocks, start_of
from .traffic import Traffic, read_traffic
from .transport.messages import Event
from .transport.records import FORMAT, Tick

# m. Time stamps round to 0.2 µs, which moves an interpolated position by far less than this.
SLACK = 1e-6
SPECTRUM_ROBOTS = 300  # the largest team whose algebraic connectivity is computed
SPECTRUM_FRAMES = 25  # frames between its samples


class Margin(Struct):
    """How near one constraint came to breaking."""

    limit: float
    worst: float
    t: float
    between: tuple[str, str]
    first_broken: float | None = None
    seconds_broken: float = 0.0


class RobotSummary(Struct):
    id: str
    waypoints: int
    visited: int = 0
    arrived: float | None = None  # when it visited its last waypoint
    path_length: float = 0.0
    position: tuple[float, float] | None = None  # at the end; None if it has no record
    blocked_by: list[str] = []
    visits: list[float] = []  # when it visited each waypoint


class Summary(Struct):
    """The content of summary.json."""

    format: int
    title: str
    filter: str
    held: bool  # no constraint was broken
    ending: Literal["finished", "duration", "interrupted", "failed", "cut off"]
    failure: str
    seconds: float
    separation: Margin | None  # the closest that two robots came
    connectivity: Margin | None  # the longest link that the rule needed
    clearance: Margin | None  # the closest that a robot came to a wall or an obstacle
    algebraic_connectivity: float | None  # the least, of the graph of all links in range
    robots: list[RobotSummary]
    traffic: Traffic
    events: list[Event]
    faults_not_reached: int  # planned for after the run's end

    @property
    def status(self) -> int:
        """The exit status of the run."""
        if not self.held:
            return 1
        return 130 if self.ending == "interrupted" else 3 if self.failure else 0


class Measured(NamedTuple):
    """A block with its distances. An extreme's indices are into `block.names`, or the shapes."""

    block: Block
    separation: Extreme | None
    connectivity: Extreme | None
    clearance: Extreme | None


def judge(
    recording: Recording,
    watch_block: Callable[[Measured], None] | None = None,
    watch_tick: Callable[[Tick, float], None] | None = None,
) -> Summary:
    """Read a recording once through. The watchers see it pass; a tick comes with its run time."""
    mission, start = recording.mission, start_of(recording)
    constraints, plans = mission.team.constraints, {robot.name: robot for robot in mission.robots}
    traffic, events = read_traffic(recording, start, (lambda t: watch_tick(t, t.t - start)) if watch_tick else None)
    robots = {name: RobotSummary(name, len(plan.waypoints)) for name, plan in plans.items()}
    shapes = [shape.name for shape in constraints.shapes]
    near = far = wall = last = None
    spectrum = math.inf

    for last in blocks(recording, start, events):
        names, frames = last.names, last.frames
        rule = restrict(constraints.rule, set(names))
        measured = Measured(
            last,
            measures.closest_pair(frames) if len(names) > 1 else None,
            measures.range_needed(frames, rule, {n: row for row, n in enumerate(names)}) if rule else None,
            measures.clearance(frames, constraints.shapes) if shapes else None,
        )
        near = _tally(near, measured.separation, last, names, constraints.safety_distance, -1)
        far = _tally(far, measured.connectivity, last, names, constraints.link_distance, 1)
        wall = _tally(wall, measured.clearance, last, shapes, constraints.safety_distance / 2, -1)
        if rule and len(names) <= SPECTRUM_ROBOTS:
            samples = frames[::SPECTRUM_FRAMES]
            spectrum = min(spectrum, *(measures.algebraic_connectivity(f, constraints.link_distance) for f in samples))
        for name, rows in last.rows.items():
            plan = plans.get(name)
            _follow(
                robots.setdefault(name, RobotSummary(name, 0)),
                rows,
                plan.waypoints if plan else (),
                mission.team.method.tolerance,
            )
        if watch_block:
            watch_block(measured)

    seconds = float(last.times[-1]) if last else 0.0
    for robot in robots.values():
        if last and robot.visited < robot.waypoints and robot.id in last.names:
            needed = float(measured.connectivity.distance[-1]) if measured.connectivity else 0.0
            goal = plans[robot.id].waypoints[robot.visited]
            robot.blocked_by = blockers(mission, last, needed, robot.id, goal, events)
    final = next((e for e in reversed(events) if e.kind in ("end", "interrupted", "failed")), None)
    failure = final.text if final else ""
    removed = {event.robot for event in events if event.kind == "removed"}
    if not failure and not any(event.kind in ("begin", "started") for event in events):
        failure = "The team never started: not every robot had joined."
    if not failure and (unknown := [r.id for r in robots.values() if r.position is None and r.id not in removed]):
        failure = (
            f"robots {', '.join(unknown[:10])} have no record and were not judged. Copy their files into recording/."
        )
    ending: Literal["finished", "duration", "interrupted", "failed", "cut off"] = "cut off"
    if final and final.kind == "end":
        ending = "duration" if final.t >= mission.duration else "finished"
    elif final:
        ending = "failed" if final.kind == "failed" else "interrupted"
    held = not any(margin and margin.first_broken is not None for margin in (near, far, wall))
    return Summary(
        FORMAT,
        mission.title,
        mission.team.method.filter,
        held,
        ending,
        failure,
        seconds,
        near,
        far,
        wall,
        spectrum if spectrum < math.inf else None,
        list(robots.values()),
        traffic,
        events,
        sum(fault.at > seconds for fault in mission.faults),
    )


def _tally(
    margin: Margin | None, found: Extreme | None, block: Block, others: list[str], limit: float, sign: int
) -> Margin | None:
    """Fold a block into a margin. `sign` is 1 where more is worse."""
    if not found:
        return margin
    k = int((sign * found.distance).argmax())
    worst, t, between = (
        float(found.distance[k]),
        float(block.times[k]),
        (block.names[found.first[k]], others[found.second[k]]),
    )
    margin = margin or Margin(limit, worst, t, between)
    if sign * worst > sign * margin.worst:
        margin.worst, margin.t, margin.between = worst, t, between
    broken = sign * (found.distance - limit) > SLACK
    if broken.any() and margin.first_broken is None:
        margin.first_broken = float(block.times[broken.argmax()])
    margin.seconds_broken += float(broken.mean() * np.ptp(block.times))
    return margin


def _follow(
    robot: RobotSummary, rows: measures.Floats, waypoints: tuple[tuple[float, float], ...], tolerance: float
) -> None:
    """Add some of a robot's own rows to its path and its visits."""
    if not len(rows):
        return
    path = np.vstack((robot.position or rows[0, 1:], rows[:, 1:]))
    robot.path_length += float(np.hypot(*np.diff(path, axis=0).T).sum())
    robot.position = float(path[-1, 0]), float(path[-1, 1])
    while robot.visited < len(waypoints):
        near = np.flatnonzero(np.hypot(*(rows[:, 1:] - waypoints[robot.visited]).T) <= tolerance + measures.ROUNDING)
        if not near.size:
            return
        rows, robot.visited = rows[near[0] :], robot.visited + 1
        robot.visits.append(max(float(rows[0, 0]), 0.0))
        if robot.visited == len(waypoints):
            robot.arrived = robot.visits[-1]
