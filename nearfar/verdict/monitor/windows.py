"""Where the robots were, sampled into frames, a window of them at a time. Times here count from the start."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from ...errors import InputError
from ...mission import Mission
from ...topologies.rules import Rule
from ...transport.recording.tracks import Tracks
from ..attribution.presence import radius_of
from ..gaps.evidence import Evidence
from ..geometry.capsules import UNKNOWN, Capsules, discs
from ..geometry.measures import Floats
from ..reading.coordinator_log import EARLY
from .critical_times import critical_times

# Frames are at most so many s apart, and close enough for a robot to cover at most this share of
# the safety distance between two; but never closer than the least step.
FRAME_STEP = 0.02
FRAME_STRIDE = 0.05
LEAST_STEP = 0.0005
SHOVE_SPEED = 2.0  # times its limit; no robot drives so fast, on wheels or not
WINDOW_FRAMES = 500  # held at once
READ_AHEAD = 1.0  # s past a window, to interpolate its last frames
MOST_SILENCE = 86_400.0  # s with no pose at all; more means that a file does not belong


class Window(NamedTuple):
    """A part of a run in which the team, the floor and the objectives do not change."""

    names: list[str]  # of the robots on the floor
    members: dict[str, int]  # the rows of those in the team
    radii: Floats
    times: Floats  # those of a grid, and any between them at which a constraint is at its worst
    ends: Floats  # the time of the frame after each, which for the last is in the next window
    frames: Floats  # (time, robot, 2): the likeliest positions
    uncertainty: Floats  # (time, robot): how far from those each may have been
    capsules: tuple[Capsules, ...]  # where they may have been, in two ways that are both true; in one if it is known
    paths: dict[str, Floats]  # each robot's recorded (t, x, y, yaw) in this window
    rules: dict[str, Rule]  # the objectives in force, for this team. It has none where the records leave either open.


def frame_step(mission: Mission) -> float:
    stride = FRAME_STRIDE * 2 * min(mission.radii) / max(robot.drive.speed for robot in mission.robots)
    return mission.dt / math.ceil(mission.dt / min(FRAME_STEP, max(stride, LEAST_STEP)) - 1e-9)


def windows(evidence: Evidence) -> Iterator[Window]:
    log = evidence.log
    step = frame_step(log.mission)
    stream = evidence.attribution.batches()
    pending: defaultdict[str, list[ArrayLike]] = defaultdict(list)  # by robot, tables of t, x, y and yaw
    latest = -math.inf
    moments = [t for t, _ in log.objectives] + [t for each in evidence.attribution.unknown_objectives for t in each]
    changes = np.unique([t - log.start for t in moments if t < evidence.end])
    for first, stop in _spans(evidence, step):
        until = stop * step
        while latest < until + log.mission.dt + READ_AHEAD and (batch := next(stream, None)):
            if isinstance(batch, Tracks):
                batch = replace(batch, poses=batch.poses - (log.start, 0, 0, 0))
                for robot, rows in batch.by_robot():
                    pending[robot].append(rows)
                latest = batch.poses[:, 0].max(initial=latest)
            else:
                for pose in batch.poses:
                    yaw = math.nan if pose.yaw is None else pose.yaw
                    pending[pose.robot].append([(pose.t - log.start, pose.x, pose.y, yaw)])
                    latest = max(latest, pose.t - log.start)
        if latest > until + MOST_SILENCE:
            folder = log.recording.folder
            raise InputError(f"{folder}: its files are over a day apart. Remove those of another run or clock.")
        poses = {robot: np.concatenate(tables) for robot, tables in pending.items()}
        for robot, rows in poses.items():  # the next window begins with the last pose of this one
            pending[robot] = [rows[max(int(np.searchsorted(rows[:, 0], until)) - 1, 0) :]]
        for grid in _cut_at(changes, np.arange(first, stop + 1, dtype=np.float64) * step):
            yield _window(evidence, grid, poses)


def _spans(evidence: Evidence, step: float) -> Iterator[tuple[int, int]]:
    """Each window's first frame, and the next window's."""
    start = evidence.log.start
    if evidence.end < start - EARLY:
        return
    count = math.floor((evidence.end - start + EARLY) / step) + 1
    changes = [membership.t for membership in evidence.log.memberships]
    changes += [t for stays in evidence.stays.values() for stay in stays for t in stay]
    changes += [t for gap in evidence.attribution.log_gaps for t in (gap.start, gap.team_unknown_until)]
    cuts = {math.ceil((t - start) / step) for t in changes if start < t < evidence.end}
    for first, stop in itertools.pairwise(sorted({0, count, *cuts})):
        yield from ((k, min(k + WINDOW_FRAMES, stop)) for k in range(first, stop, WINDOW_FRAMES))


def _cut_at(changes: Floats, grid: Floats) -> Iterator[Floats]:
    """An objective counts from the very time of a change, or up to it. So there is a frame then, and just before."""
    inside = changes[(grid[0] < changes) & (changes <= grid[-1])]
    times = np.union1d(grid, [inside, np.maximum(inside - 2 * EARLY, grid[0])])
    for since, until in itertools.pairwise(np.union1d(grid[[0, -1]], inside)):
        yield times[(since <= times) & (times <= until)]


def _window(evidence: Evidence, grid: Floats, own: dict[str, Floats]) -> Window:
    """The last time of the `grid` is the first of the next window."""
    log = evidence.log
    until = grid[-1]
    length = evidence.end - log.start + EARLY
    now = log.start + grid[0] + EARLY
    names = [name for name, stays in evidence.stays.items() if any(first <= now < last for first, last in stays)]
    team = set(next(each for each in reversed(log.memberships) if each.t <= now).members)
    members = {name: row for row, name in enumerate(names) if name in team}
    team_known = not any(gap.start <= now < gap.team_unknown_until for gap in evidence.attribution.log_gaps)
    constraints = log.mission.team.constraints
    objectives = next(each for t, each in reversed(log.objectives) if t <= now)
    known = team_known and not any(since <= now < end for since, end in evidence.attribution.unknown_objectives)
    rules = constraints.rules_for(members, objectives.in_force) if known and members else {}
    radii = np.array([radius_of(name, now, evidence.attribution) for name in names])
    paths = {name: own.get(name, np.empty((0, 4))) for name in names}
    poses = {name: rows[:, :3] for name, rows in paths.items()}

    sampled = grid[grid < length]
    found = _sample(evidence, poses, sampled, team_known)
    more = critical_times(sampled, found[0].centre, radii, constraints, members, rules.values())
    times = np.union1d(grid[:-1], more[more < until])
    if not np.array_equal(times, sampled[: len(times)]):
        found = _sample(evidence, poses, times, team_known)
    found = tuple(each.at(slice(len(times))) for each in found)
    uncertainty = found[0].size()
    return Window(
        names=names,
        members=members,
        radii=radii,
        times=times,
        ends=np.append(times[1:], until if until < length else times[-1]),
        frames=found[0].centre,
        uncertainty=uncertainty,
        capsules=found if uncertainty.any() else found[:1],
        paths={name: _path(evidence, name, rows, grid[0], until) for name, rows in paths.items()},
        rules=rules,
    )


def _path(evidence: Evidence, robot: str, poses: Floats, since: float, until: float) -> Floats:
    """Its poses between two times, and in their gaps the states of a simulated robot, which are as good."""
    start = evidence.log.start
    poses = poses[(poses[:, 0] >= since - EARLY) & (poses[:, 0] < until - EARLY)]
    states = [state for each in evidence.reachable.get(robot, ()) for state in each.exact]
    rows = [[each.t - start, each.x, each.y, math.nan] for each in states if start + since <= each.t < start + until]
    return np.array(sorted([*poses.tolist(), *rows])) if rows else poses


def _sample(evidence: Evidence, own: dict[str, Floats], times: Floats, team_known: bool) -> tuple[Capsules, ...]:
    """Where these robots may have been at these times, in both of a `ReachableSet`'s ways."""
    mission = evidence.log.mission
    moments = evidence.log.start + times
    shoved = {name for fault in mission.faults if fault.kind == "shove" for name in fault.targets}
    frames = np.zeros((len(times), len(own), 2))
    radius = np.zeros(frames.shape[:2])
    for column, (name, poses) in enumerate(own.items()):
        if len(poses):
            fastest = SHOVE_SPEED * mission.team.drives[name].speed if name in shoved else math.inf
            frames[:, column] = _along(poses, times, fastest)
            radius[:, column] = _error_from_clock(evidence, name, poses, times)

    found = (discs(frames, radius), discs(frames.copy(), radius))
    for column, (name, poses) in enumerate(own.items()):
        for reachable in evidence.reachable.get(name, ()):
            inside = (moments > reachable.gap.start + EARLY) & (moments < reachable.gap.end - EARLY)
            if inside.any():
                for whole, part in zip(found, reachable.at(moments[inside]), strict=True):
                    whole.put((inside, column), part)
        if not team_known:  # a robot that has no pose may have been removed
            unseen = np.abs(times[:, None] - poses[:, 0]).min(axis=1, initial=np.inf) > mission.dt
            for whole in found:
                whole.radius[unseen, column] = UNKNOWN
    return found


def _along(poses: Floats, times: Floats, fastest: float) -> Floats:
    """Straight from each pose to the next. A step that is faster than `fastest` is a shove, and crosses no floor."""
    places = np.column_stack([np.interp(times, poses[:, 0], poses[:, axis]) for axis in (1, 2)])
    if fastest < math.inf:
        steps = np.diff(poses, axis=0)
        for k in np.flatnonzero(np.hypot(steps[:, 1], steps[:, 2]) > fastest * steps[:, 0]):
            places[(poses[k, 0] < times) & (times < poses[k + 1, 0] - EARLY)] = poses[k, 1:]
    return places


def _error_from_clock(evidence: Evidence, robot: str, poses: Floats, times: Floats) -> Floats | float:
    """How far a robot went in the time by which its corrected clock may still be off. So near a gap, it may have gone
    as far as its speed allows."""
    error = evidence.attribution.clock_error(robot)
    if not error:
        return 0.0
    driven = np.r_[0.0, np.hypot(*np.diff(poses[:, 1:], axis=0).T).cumsum()]
    before, now, after = (np.interp(times + shift, poses[:, 0], driven) for shift in (-error, 0.0, error))
    distance = np.asarray(np.maximum(now - before, after - now))
    moments = evidence.log.start + times
    for reachable in evidence.reachable.get(robot, ()):
        distance[(reachable.gap.start - error < moments) & (moments < reachable.gap.end + error)] = reachable.end_error
    return distance
