"""Where the robots were, as rows to export, and as frames to judge."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ..errors import InputError
from ..mission import Mission
from ..recording import Recording
from ..transport.records import Pose, Poses
from .evidence import Evidence, read_log, start_of
from .lives import Life, Lives, read_poses
from .measures import Floats
from .regions import UNKNOWN, Regions, discs

# Frames are at most so many s apart, and close enough for a robot to cover at most this share of
# the safety distance between two; but never closer than the least step.
FRAME_STEP = 0.02
FRAME_STRIDE = 0.05
LEAST_STEP = 0.0005
BLOCK = 500  # frames held at once
LOOKAHEAD = 1.0  # s read past a block, to interpolate its last frames
MOST_SILENCE = 86_400.0  # s with no pose at all; more means that a file does not belong
EARLY = 1e-6  # s; a tick at the very start can round to just before it


class Block(NamedTuple):
    """A stretch of a run in which neither the team nor the floor changes. Times count from the start."""

    names: list[str]  # of the robots on the floor
    members: dict[str, int]  # the rows of those in the team
    times: Floats
    frames: Floats  # (time, robot, 2): the likeliest positions
    rows: dict[str, Floats]  # each robot's recorded (t, x, y) since the last block
    regions: tuple[Regions, ...]  # where they may have been, in two ways that are both true; empty if that is known
    team_known: bool  # no change of the team can have gone unrecorded
    excess: Floats  # of each robot's radius over half the safety distance

    def doubt(self) -> Floats:
        """(time, robot): how far from its likeliest position each may have been."""
        return self.regions[0].size() if self.regions else np.zeros(self.frames.shape[:2])


def _poses(recording: Recording, lives: Lives) -> Iterator[Poses]:
    return heapq.merge(*(read_poses(recording, source) for source in lives.sources()), key=lambda batch: batch.t)


def recorded_poses(recording: Recording) -> Iterator[list[Pose]]:
    """Each robot's own record from the start on, a batch at a time, with times from then."""
    start = start_of(recording)
    for batch in _poses(recording, Lives(recording, read_log(recording), start)):
        yield [replace(pose, t=max(pose.t - start, 0.0)) for pose in batch.poses if pose.t > start - EARLY]


def frame_step(mission: Mission) -> float:
    nearest = min(2 * r.drive.radius or mission.team.constraints.safety_distance for r in mission.robots)
    stride = FRAME_STRIDE * nearest / max(r.drive.speed for r in mission.robots)
    return mission.dt / math.ceil(mission.dt / min(FRAME_STEP, max(stride, LEAST_STEP)) - 1e-9)


def blocks(evidence: Evidence) -> Iterator[Block]:
    """The run on a common time grid."""
    mission = evidence.recording.mission
    start = evidence.start
    step = frame_step(mission)
    stream = _poses(evidence.recording, evidence.lives)
    latest = -math.inf
    pending: defaultdict[str, list[float]] = defaultdict(list)  # flat t, x, y
    for first, stop in _spans(evidence, step):
        while latest < stop * step + mission.dt + LOOKAHEAD and (batch := next(stream, None)):
            for pose in batch.poses:
                pending[pose.robot] += (pose.t - start, pose.x, pose.y)
                latest = max(latest, pose.t - start)
        if latest > stop * step + MOST_SILENCE:
            folder = evidence.recording.folder
            raise InputError(f"{folder}: its files are over a day apart. Remove those of another run or clock.")
        own = {name: np.array(flat).reshape(-1, 3) for name, flat in pending.items()}
        for name, flat in pending.items():
            used = max(int(np.searchsorted(own[name][:, 0], stop * step)), 1)
            del flat[: 3 * (used - 1)]
        yield _block(evidence, np.arange(first, stop, dtype=np.float64) * step, stop * step, own)


def _spans(evidence: Evidence, step: float) -> Iterator[tuple[int, int]]:
    """Each block's first frame, and the next block's."""
    if evidence.end < evidence.start - EARLY:
        return
    count = math.floor((evidence.end - evidence.start + EARLY) / step) + 1
    changes = [roll.t for roll in evidence.log.rolls]
    changes += [t for stays in evidence.stays.values() for stay in stays for t in stay]
    changes += [t for blackout in evidence.lives.blackouts for t in (blackout.start, blackout.team_unknown_until)]
    cuts = {math.ceil((t - evidence.start) / step) for t in changes if evidence.start < t < evidence.end}
    for first, stop in itertools.pairwise(sorted({0, count, *cuts})):
        yield from ((k, min(k + BLOCK, stop)) for k in range(first, stop, BLOCK))


def _block(evidence: Evidence, times: Floats, until: float, own: dict[str, Floats]) -> Block:
    start = evidence.start
    now = start + times[0] + EARLY
    names = [name for name, stays in evidence.stays.items() if any(first <= now < last for first, last in stays)]
    team = set(next(roll for roll in reversed(evidence.log.rolls) if roll.t <= now).members)
    team_known = not any(each.start <= now < each.team_unknown_until for each in evidence.lives.blackouts)
    nothing = np.empty((0, 3))

    frames = np.zeros((len(times), len(names), 2))
    radius = np.zeros(frames.shape[:2])
    rows = {}
    for column, name in enumerate(names):
        poses = own.get(name, nothing)
        if len(poses):
            frames[:, column] = _along(poses, times)
            radius[:, column] = _clock_doubt(evidence.lives.own[name], poses, times)
        states = [
            row
            for patch in evidence.patches.get(name, ())
            for row in patch.exact_between(start + times[0], start + until)
        ]
        poses = poses[(poses[:, 0] >= times[0] - EARLY) & (poses[:, 0] < until - EARLY)]
        rows[name] = (
            np.array(sorted([*poses.tolist(), *([t - start, x, y] for t, x, y in states)])) if states else poses
        )

    regions = (discs(frames, radius), discs(frames.copy(), radius.copy()))
    for column, name in enumerate(names):
        for patch in evidence.patches.get(name, ()):
            inside = (start + times > patch.hole.start + EARLY) & (start + times < patch.hole.end - EARLY)
            if inside.any():
                for whole, part in zip(regions, patch.regions(start + times[inside]), strict=True):
                    for array, values in zip(whole, part, strict=True):
                        array[inside, column] = values
        if not team_known:  # a robot that has no pose may have been removed
            poses = own.get(name, nothing)
            unseen = np.abs(times[:, None] - poses[:, 0]).min(axis=1, initial=np.inf) > evidence.recording.mission.dt
            for whole in regions:
                whole.radius[unseen, column] = UNKNOWN
    return Block(
        names=names,
        members={name: row for row, name in enumerate(names) if name in team},
        times=times,
        frames=frames,
        rows=rows,
        regions=regions if regions[0].size().any() else (),
        team_known=team_known,
        excess=np.array([evidence.excess(name, now) for name in names]),
    )


def _along(poses: Floats, times: Floats) -> Floats:
    return np.column_stack([np.interp(times, poses[:, 0], poses[:, axis]) for axis in (1, 2)])


def _clock_doubt(lives: Sequence[Life], poses: Floats, times: Floats) -> Floats | float:
    """How far a robot went in the time by which its corrected clock may still be off."""
    error = max((life.source.clock.error for life in lives if life.source.clock), default=0.0)
    if not error:
        return 0.0
    driven = np.r_[0.0, np.hypot(*np.diff(poses[:, 1:], axis=0).T).cumsum()]
    before, now, after = (np.interp(times + shift, poses[:, 0], driven) for shift in (-error, 0.0, error))
    return np.asarray(np.maximum(now - before, after - now))
