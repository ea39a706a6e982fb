"""The promise, the stop and the verdict, each checked against what really happened."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from ..agents.safety_layer import FAILING
from ..mission import Mission
from ..simulation.world import SimulatedRobot
from ..transport.wire.messages import COORDINATOR
from ..verdict.geometry import measures
from ..verdict.judge import judge
from ..verdict.summary import Summary
from ..verdict.summary import Violation as Reported
from .actions import Action
from .frames import Frames
from .harness import Harness
from .truth import GroundTruth, TeamState

MIXES = 3  # random points of what each robot may still reach that are tried on each step
# Of the safety distance. The verdict may be off by this much, which is what a drifting clock leaves.
LEEWAY = 0.01
OVERALL = ""  # in place of an objective's name, for the verdict on the whole run


class Violation(NamedTuple):
    t: float
    text: str
    # bodies: they broke a constraint. allowed: they could have, had the network then failed.
    # error: an exception in our own code was contained, which keeps the promise but is still a bug.
    kind: Literal["bodies", "allowed", "order", "error", "verdict"]


class Trial(NamedTuple):
    violation: Violation | None
    verdict: str  # empty if a violation came first
    arrived: bool = False  # the run ended by itself, with every robot in its place


def first_violation(mission: Mission, actions: Sequence[Action] = ()) -> Violation | None:
    return try_out(mission, actions).violation


def try_out(mission: Mission, actions: Sequence[Action]) -> Trial:
    harness = Harness(mission, actions)
    truth = GroundTruth(harness)
    error = ""
    try:
        while not (truth.complaint or error) and harness.step():
            truth.observe()
            error = _contained_error(harness)
    finally:
        harness.close()
    start = harness.start or 0.0
    unfiltered = any(action.verb == "unfilter" for action in actions)
    violations = () if unfiltered or truth.too_noisy else _of_promise(mission, truth, start)
    if violation := min(violations, key=lambda b: (b.kind != "bodies", b.t), default=None):
        return Trial(violation, "")
    if truth.complaint:
        return Trial(Violation(t=harness.elapsed, text=truth.complaint, kind="order"), "")
    if error:
        return Trial(Violation(t=harness.elapsed, text=error, kind="error"), "")
    summary = judge(harness.recording())
    home = all(r.visited == r.waypoints and (r.from_place or 0.0) <= summary.tolerance for r in summary.robots)
    arrived = home and summary.ending == "finished"
    return Trial(violation=_of_verdict(summary, truth, start), verdict=summary.verdict, arrived=arrived)


def _contained_error(harness: Harness) -> str:
    """Of this step, in a stage of the coordinator or in a robot's controller."""
    events = (event for tick in harness.latest.values() for event in tick.events)
    return next((event.text for event in events if event.kind == "error" or event.text.startswith(FAILING)), "")


def _of_promise(mission: Mission, truth: GroundTruth, start: float) -> Iterator[Violation]:
    """Bodies must keep the constraints. Under the guard so must any choice of
    points that they could still reach without another message, which shows a flaw much sooner."""
    for team, group in itertools.groupby(truth.steps, lambda step: step.team):
        times, _, rows, extents = zip(*group, strict=True)
        if not team.covered:
            continue
        points = np.array(rows).reshape(len(rows), -1, 3, 2)
        tries = [points[:, :, 0]]
        guarded = mission.team.method.filter == "guarded"
        if guarded:
            picks = np.random.default_rng(0).dirichlet([0.2] * 3, (MIXES, *points.shape[:2]))
            tries += [points[:, :, 2], points[:, :, 1], *(points * picks[..., None]).sum(axis=3)]
        frames = Frames(mission, np.concatenate(tries), team.covered, team.members)
        kept = [name for name in team.in_force if name not in team.doubted]
        found = [*frames.collisions(measures.ROUNDING), *frames.broken(kept, measures.ROUNDING).values()]
        if guarded and team.pending:
            found += frames.let_back_out(team.pending, np.array(extents))
        if found:
            attempt, step = divmod(min(found).frame, len(times))
            yield Violation(t=times[step] - start, text=min(found).text, kind="allowed" if attempt else "bodies")


def _of_verdict(summary: Summary, truth: GroundTruth, start: float) -> Violation | None:
    """`held` must be true of every robot that the coordinator had heard, and `broken` of some that were there.
    With every record at hand, one body for each robot, and some sign of the end, it must be one of the two.
    The same goes for the verdict on each objective."""
    harness = truth.harness
    verdicts = {OVERALL: summary.verdict} | {name: each.verdict for name, each in summary.objectives.items()}
    said = {word: [name for name in verdicts if verdicts[name] == word] for word in ("held", "broken", "unproven")}
    no_end = COORDINATOR in harness.schedule.outages.killed  # as in a copy of a run that goes on
    excused = no_end or any(action.verb in ("lose", "skew", "gather", "double", "copy") for action in harness.actions)
    if said["unproven"] and not excused:
        gap = next(gap for gap in summary.gaps if not gap.settled)
        text = f"no record was lost, yet {_verdict_on(said['unproven'][0])} is unproven: {gap.missing}"
        return Violation(t=gap.start, text=text, kind="verdict")
    for name, t, text in _really_broken(truth, said["held"], surely=True):
        return Violation(t=t - start, text=f"{text}, yet {_verdict_on(name)} is held", kind="verdict")
    unfounded = set(said["broken"])
    for name, _, _ in _really_broken(truth, said["broken"], surely=False):
        unfounded.discard(name)
        if not unfounded:
            break
    if not unfounded:
        return None
    first = next((event for event in summary.events if isinstance(event, Reported)), None)
    text = f"{_verdict_on(min(unfounded))} is broken, yet nothing broke that it judges"
    return Violation(t=first.t if first else 0.0, text=f"{text}: {first.text}" if first else text, kind="verdict")


def _verdict_on(name: str) -> str:
    return "the verdict" if name == OVERALL else f"the verdict on {name}"


def _really_broken(truth: GroundTruth, names: Sequence[str], surely: bool) -> Iterator[tuple[str, float, str]]:
    """Which of these verdicts must be other than `held`, or else may be, with a time and a reason."""
    if not names:
        return
    harness = truth.harness
    start = harness.start or 0.0
    lossy = any(action.verb == "lose" for action in harness.actions)
    leeway = LEEWAY * harness.mission.team.constraints.safety_distance
    by = leeway if surely else -leeway
    # The truth is sampled so finely that no link's end moves by more than the leeway between two samples.
    step = leeway / max(robot.drive.speed for robot in harness.mission.robots)
    step = harness.mission.dt / math.ceil(harness.mission.dt / step)
    tracks = {robot: np.array([(pose.t, pose.x, pose.y) for pose in poses]) for robot, poses in harness.poses.items()}
    changes = [next(group)[:2] for _, group in itertools.groupby(truth.steps, lambda each: each.team)]
    for (since, team), until in zip(changes, [*(t for t, _ in changes[1:]), harness.now], strict=True):
        times = start + step * np.arange(*np.ceil((np.maximum([since, until], start) - start) / step - 1e-6))
        bodies = {name: robot for name, robot in _bodies(team, surely, lossy).items() if robot in tracks}
        if not (bodies and len(times)):
            continue
        paths = [[np.interp(times, tracks[r][:, 0], tracks[r][:, axis]) for r in bodies.values()] for axis in (1, 2)]
        frames = Frames(harness.mission, np.array(paths).T, list(bodies), team.members)
        judged = team.in_force if surely else (*team.in_force, *team.forgotten)
        found = frames.broken([name for name in judged if name in names or OVERALL in names], by)
        if OVERALL in names and (every := [*found.values(), *frames.collisions(by)]):
            found[OVERALL] = min(every)
        yield from ((name, times[found[name].frame], found[name].text) for name in names if name in found)


def _bodies(team: TeamState, surely: bool, lossy: bool) -> dict[str, SimulatedRobot]:
    """Those that the records must show, or else all that they may. Lost records may hide a robot outside the team."""
    if not surely:
        return {name: robot for name, robot in team.bodies if name in team.listed or name not in team.lifted}
    return {name: robot for name, robot in team.bodies if name in (team.members if lossy else team.listed)}
