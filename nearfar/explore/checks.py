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
from ..verdict.geometry import link_range, measures, walls
from ..verdict.geometry.measures import Floats
from ..verdict.judge import judge
from ..verdict.summary import Summary
from .actions import Action
from .harness import Harness
from .truth import GroundTruth, TeamState

MIXES = 3  # random points of what each robot may still reach that are tried on each step
# Of the safety distance. The verdict may be off by this much, which is what a drifting clock leaves.
LEEWAY = 0.01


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
    violations = () if any(action.verb == "unfilter" for action in actions) else _of_promise(mission, truth, start)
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
    for team, group in itertools.groupby(truth.steps, lambda step: step[1]):
        times, _, rows = zip(*group, strict=True)
        if not team.covered:
            continue
        points = np.array(rows).reshape(len(rows), -1, 3, 2)
        tries = [points[:, :, 0]]
        if mission.team.method.filter == "guarded":
            picks = np.random.default_rng(0).dirichlet([0.2] * 3, (MIXES, *points.shape[:2]))
            tries += [points[:, :, 2], points[:, :, 1], *(points * picks[..., None]).sum(axis=3)]
        members = team.members if team.rule_covered else ()
        if found := _broken(mission, np.concatenate(tries), team.covered, members, measures.ROUNDING):
            attempt, step = divmod(found[0], len(times))
            yield Violation(t=times[step] - start, text=found[1], kind="allowed" if attempt else "bodies")


def _broken(
    mission: Mission, frames: Floats, names: Sequence[str], members: Sequence[str], by: float
) -> tuple[int, str] | None:
    """The first frame that breaks a constraint by more than this distance, and how."""
    constraints = mission.team.constraints
    safety = constraints.safety_distance
    drives = mission.team.drives
    model = mission.robots[0].drive  # of the robots that an operator starts
    radii = np.array([drives.get(name, model).radius_for(safety) for name in names])
    near = measures.closest_pair(frames, radii)
    wall = walls.clearance(frames, constraints.shapes, radii)
    shapes = [shape.name for shape in constraints.shapes]
    nodes = link_range.node_names(names, constraints)
    checks = [
        (-near.distance, near, nodes, "robots {} and {} are {:.4f} m apart"),
        (-wall.distance, wall, shapes, "robot {} and {} are {:.4f} m apart"),
    ]
    rows = {name: row for row, name in enumerate(names) if name in members}
    spare = max(-by, 0.0) * constraints.line_of_sight  # so that a link that is nearly cut counts too
    if members and len(rows) == len(members) and (far := link_range.needed(frames, constraints, rows, spare)):
        checks.append((far.distance - constraints.link_distance, far, nodes, "the rule needs {}--{} to span {:.4f} m"))
    found = []
    for beyond, extreme, others, text in checks:
        for step in np.flatnonzero(beyond > by)[:1]:
            distance, a, b = extreme.at(step)
            distance += radii[a] + radii[b] if extreme is near else radii[a] if extreme is wall else 0.0
            words = "the rule needs {}--{}, which is out of sight" if distance > link_range.HIDDEN else text
            found.append((int(step), words.format(nodes[a], others[b], distance)))
    return min(found, default=None)


def _of_verdict(summary: Summary, truth: GroundTruth, start: float) -> Violation | None:
    """`held` must be true of every robot that the coordinator had heard, and `broken` of some that were there.
    With every record at hand, one body for each robot, and some sign of the end, it must be one of the two."""
    harness = truth.harness
    leeway = LEEWAY * harness.mission.team.constraints.safety_distance
    verbs = {action.verb for action in harness.actions}
    if summary.verdict == "unproven":
        no_end = COORDINATOR in harness.schedule.outages.killed  # as in a copy of a run that goes on
        if no_end or verbs & {"lose", "skew", "gather", "double", "copy"}:
            return None
        gap = next(gap for gap in summary.gaps if not gap.settled)
        return Violation(
            t=gap.start, text=f"no record was lost, yet the verdict is unproven: {gap.missing}", kind="verdict"
        )

    # The truth is sampled so finely that no link's end moves by more than the leeway between two samples.
    step = leeway / max(robot.drive.speed for robot in harness.mission.robots)
    step = harness.mission.dt / math.ceil(harness.mission.dt / step)
    tracks = {robot: np.array([(pose.t, pose.x, pose.y) for pose in poses]) for robot, poses in harness.poses.items()}
    changes = [next(group)[:2] for _, group in itertools.groupby(truth.steps, lambda each: each[1])]
    for (since, team), until in zip(changes, [*(t for t, _ in changes[1:]), harness.now], strict=True):
        times = start + step * np.arange(*np.ceil((np.maximum([since, until], start) - start) / step - 1e-6))
        bodies = _bodies(team, surely=summary.held, lossy="lose" in verbs)
        bodies = {name: robot for name, robot in bodies.items() if robot in tracks}
        if not (bodies and len(times)):
            continue
        paths = [[np.interp(times, tracks[r][:, 0], tracks[r][:, axis]) for r in bodies.values()] for axis in (1, 2)]
        found = _broken(
            harness.mission, np.array(paths).T, list(bodies), team.members, leeway if summary.held else -leeway
        )
        if found and summary.held:
            return Violation(t=times[found[0]] - start, text=f"{found[1]}, yet the verdict is held", kind="verdict")
        if found:
            return None
    if summary.held:
        return None
    margins = (summary.separation, summary.connectivity, summary.clearance)
    t, between = min((m.first_broken, m.between) for m in margins if m and m.first_broken is not None)
    return Violation(
        t=t, text=f"every constraint held, yet the verdict is broken, by {' and '.join(between)}", kind="verdict"
    )


def _bodies(team: TeamState, surely: bool, lossy: bool) -> dict[str, SimulatedRobot]:
    """Those that the records must show, or else all that they may. Lost records may hide a robot outside the team."""
    if not surely:
        return {name: robot for name, robot in team.bodies if name in team.listed or name not in team.lifted}
    return {name: robot for name, robot in team.bodies if name in (team.members if lossy else team.listed)}
