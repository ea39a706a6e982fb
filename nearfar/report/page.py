"""report.html: gathered while a recording is judged, then written as one file."""

import heapq

from msgspec import Struct
from msgspec.structs import replace

from ..mission import Fault
from ..recording import Recording
from ..transport.recording.ticks import Tick
from ..transport.wire.messages import ObjectiveSet
from ..verdict.monitor.margins import Measured
from ..verdict.statistics.in_touch import OutOfTouch
from ..verdict.statistics.traffic import MAX_EVENTS, Tally
from ..verdict.summary import Summary, Violation
from .animation import Animation, Animator
from .barrier import BarrierPlots, barrier_plots, is_composed
from .bundle import SCENE_SCRIPTS, bundle
from .curves import Distances, Network
from .series import Curve
from .setting import Setting, setting_of
from .words import caveats, details, headline

SCRIPTS = (*SCENE_SCRIPTS, "animation", "player", "chart", "plots", "timeline", "branches", "report")
MOST_OUT_OF_TOUCH = 2000  # times; the longest are shown
FIRST_VIOLATIONS = 1000  # that are shown


class Content(Struct, frozen=True):
    setting: Setting
    summary: Summary  # without the visits, of which the animation has enough, or the later violations
    animation: Animation
    curves: dict[str, Curve]
    pairs: list[tuple[str, str, Curve]]
    margins: list[tuple[str, Curve]]  # by objective
    objectives: list[tuple[float, ObjectiveSet]]  # each set that applied, and from when
    barrier: BarrierPlots | None
    faults: tuple[Fault, ...]  # as planned
    out_of_touch: list[OutOfTouch]
    most_events: int  # of each kind
    violations: int  # in the whole summary


class Page:
    def __init__(self, recording: Recording) -> None:
        mission = recording.mission
        self.tally = Tally(mission)  # which the verdict fills
        self._recording = recording
        self._mission = mission
        self._objectives = [(0.0, mission.team.constraints.at_start)]
        self._animator = Animator(mission)
        self._distances = Distances(mission)
        self._network = Network(mission, self.tally.messages)

    def watch_window(self, measured: Measured) -> None:
        self._animator.watch_window(measured)
        self._distances.watch(measured)

    def watch_tick(self, tick: Tick, t: float) -> None:
        self._animator.watch_tick(tick, t)
        self._network.watch(tick, t)
        # A coordinator that has lost its memory may pass through older sets, before it has heard every robot.
        if tick.objectives and tick.objectives.version > self._objectives[-1][1].version:
            self._objectives.append((max(t, 0.0), tick.objectives))

    def html(self, summary: Summary) -> bytes:
        violations = [event for event in summary.events if isinstance(event, Violation)]
        left_out = set(violations[FIRST_VIOLATIONS:])
        events = [event for event in summary.events if event not in left_out]
        content = Content(
            setting=setting_of(self._mission),
            summary=replace(summary, events=events, robots=[replace(robot, visits=[]) for robot in summary.robots]),
            animation=self._animator.animation(summary.robots),
            curves=self._distances.curves() | self._network.curves(),
            pairs=self._distances.pairs(),
            margins=self._distances.margins(),
            objectives=self._objectives,
            barrier=barrier_plots(self._recording, summary.seconds) if is_composed(self._mission) else None,
            faults=self._mission.faults,
            out_of_touch=heapq.nlargest(MOST_OUT_OF_TOUCH, self.tally.reach.out_of_touch, lambda o: o.end - o.start),
            most_events=MAX_EVENTS,
            violations=len(violations),
        )
        words = {
            "headline": headline(summary),
            "failure": summary.failure,
            "details": "\n".join(details(summary)),
            "caveats": "\n".join(caveats(summary)),
        }
        return bundle("report", SCRIPTS, summary.title, content, **words)
