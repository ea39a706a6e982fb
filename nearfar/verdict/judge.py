"""Did the promise hold? Judged from the robots' own records, never from the coordinator's belief."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..recording import Recording
from ..topologies.rules import restrict
from ..transport.recorder import FORMAT
from ..transport.records import Tick
from . import measures
from .blockers import blockers
from .measures import Extreme
from .summary import Margin, RobotSummary, Summary
from .track import Block, blocks, start_of
from .traffic import read_traffic

# m. Time stamps round to 0.2 µs, which moves an interpolated position by far less than this.
SLACK = 1e-6
SPECTRUM_ROBOTS = 300  # the largest team whose algebraic connectivity is computed
SPECTRUM_FRAMES = 25  # frames between its samples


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
    mission = recording.mission
    start = start_of(recording)
    constraints = mission.team.constraints
    configs = {robot.name: robot for robot in mission.robots}
    traffic, events = read_traffic(recording, start, (lambda t: watch_tick(t, t.t - start)) if watch_tick else None)
    robots = {name: RobotSummary(name, len(config.waypoints)) for name, config in configs.items()}
    shapes = [shape.name for shape in constraints.shapes]
    near = None
    far = None
    wall = None
    last = None
    spectrum = math.inf

    for last in blocks(recording, start, events):
        names = last.names
        frames = last.frames
        rule = restrict(constraints.rule, set(names))
        measured = Measured(
            block=last,
            separation=measures.closest_pair(frames) if len(names) > 1 else None,
            connectivity=measures.range_needed(frames, rule, {n: row for row, n in enumerate(names)}) if rule else None,
            clearance=measures.clearance(frames, constraints.shapes) if shapes else None,
        )
        near = _tally(near, measured.separation, last, names, constraints.safety_distance, -1)
        far = _tally(far, measured.connectivity, last, names, constraints.link_distance, 1)
        wall = _tally(wall, measured.clearance, last, shapes, constraints.safety_distance / 2, -1)
        if rule and len(names) <= SPECTRUM_ROBOTS:
            samples = frames[::SPECTRUM_FRAMES]
            spectrum = min(spectrum, *(measures.algebraic_connectivity(f, constraints.link_distance) for f in samples))
        for name, rows in last.rows.items():
            config = configs.get(name)
            _follow(
                robots.setdefault(name, RobotSummary(name, 0)),
                rows,
                config.waypoints if config else (),
                mission.team.method.tolerance,
            )
        if watch_block:
            watch_block(measured)

    seconds = float(last.times[-1]) if last else 0.0
    for robot in robots.values():
        if last and robot.visited < robot.waypoints and robot.id in last.names:
            needed = float(measured.connectivity.distance[-1]) if measured.connectivity else 0.0
            goal = configs[robot.id].waypoints[robot.visited]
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
        format=FORMAT,
        title=mission.title,
        filter=mission.team.method.filter,
        held=held,
        ending=ending,
        failure=failure,
        seconds=seconds,
        separation=near,
        connectivity=far,
        clearance=wall,
        algebraic_connectivity=spectrum if spectrum < math.inf else None,
        robots=list(robots.values()),
        traffic=traffic,
        events=events,
        faults_not_reached=sum(fault.at > seconds for fault in mission.faults),
    )


def _tally(
    margin: Margin | None, found: Extreme | None, block: Block, others: list[str], limit: float, sign: int
) -> Margin | None:
    """Fold a block into a margin. `sign` is 1 where more is worse."""
    if not found:
        return margin
    k = int((sign * found.distance).argmax())
    worst = float(found.distance[k])
    t = float(block.times[k])
    between = (block.names[found.first[k]], others[found.second[k]])
    margin = margin or Margin(limit=limit, worst=worst, t=t, between=between)
    if sign * worst > sign * margin.worst:
        margin.worst = worst
        margin.t = t
        margin.between = between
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
        rows = rows[near[0] :]
        robot.visited = robot.visited + 1
        robot.visits.append(max(float(rows[0, 0]), 0.0))
        if robot.visited == len(waypoints):
            robot.arrived = robot.visits[-1]
