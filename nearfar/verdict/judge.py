"""Did the promise hold? Judged from what the records show of the robots, never from the coordinator's belief."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..agents.config import RobotConfig
from ..recording import Recording
from ..transport.recording.ticks import Tick
from ..transport.wire.messages import COORDINATOR, Event
from .attribution.presence import radius_of
from .attribution.turns import Attribution
from .gaps.evidence import Evidence
from .monitor.margins import Margins, Measured, measure
from .monitor.objective_margins import ObjectiveMargins, rule_is_of_links
from .monitor.settled_gaps import gaps_of
from .monitor.violations import Violations
from .monitor.windows import windows
from .reading.coordinator_log import Log
from .statistics.played_faults import played_faults
from .statistics.shortfalls import explain_ends
from .statistics.spectrum import least_algebraic_connectivity
from .statistics.traffic import Tally
from .statistics.waypoints import Progress
from .summary import Ending, RobotSummary, Summary, Verdict


def judge(
    recording: Recording,
    tally: Tally | None = None,
    watch_window: Callable[[Measured], None] | None = None,
    watch_tick: Callable[[Tick, float], None] | None = None,
) -> Summary:
    """The watchers see the run pass. A tick comes with its time from the start, once the `tally` has counted it."""
    mission = recording.mission
    constraints = mission.team.constraints
    tally = tally or Tally(mission)

    def watch(record: Tick | Event, start: float) -> None:
        tally.watch(record, start)
        if watch_tick and isinstance(record, Tick):
            watch_tick(record, record.t - start)

    log = Log(recording, watch)
    attribution = Attribution(log)
    evidence = Evidence(attribution)

    configs = {robot.name: robot for robot in (*mission.robots, *_own_configs(attribution))}
    tolerance = mission.team.method.tolerance
    robots = {name: RobotSummary(name, 0) for name in evidence.stays}
    progress = {}
    for name, robot in robots.items():
        robot.radius = radius_of(name, evidence.end, attribution)
        robot.reach = tally.reach.of([name])
        progress[name] = Progress(robot, configs.get(name), log.gotos.changes(name, log.start), tolerance)
    margins = Margins(constraints)
    objective_margins = ObjectiveMargins(constraints)
    violations = Violations(constraints)
    has_spectrum = rule_is_of_links(constraints)
    spectrum = math.inf
    last = None
    for window in windows(evidence):
        last = measure(window, constraints)
        margins.add(last)
        objective_margins.add(last)
        violations.add(last)
        if has_spectrum:
            spectrum = min(spectrum, least_algebraic_connectivity(last, constraints))
        for name, path in window.paths.items():
            progress[name].follow(path)
        if watch_window:
            watch_window(last)

    seconds = float(last.window.times[-1]) if last else 0.0
    gaps = gaps_of(evidence, margins.open)
    whole = bool(last) and all(gap.settled for gap in gaps_of(evidence, {}))
    objectives = objective_margins.summaries(log, seconds, whole)
    verdict: Verdict = "held" if last and all(gap.settled for gap in gaps) else "unproven"
    if margins.broken or any(each.verdict == "broken" for each in objectives.values()):
        verdict = "broken"

    events = tally.events()
    ending = _ending(log, events, seconds)
    final = [config for name in robots if (config := progress[name].finish(seconds))]
    if last:
        explain_ends(robots, final, attribution, last, events, ending)
    return Summary(
        format=recording.format,
        title=mission.title,
        filter=mission.team.method.name,
        verdict=verdict,
        held=verdict == "held",
        ending=ending,
        failure=_failure(attribution, events),
        seconds=seconds,
        separation=margins.margin("separation"),
        connectivity=objective_margins.longest_link(),
        clearance=margins.margin("clearance"),
        algebraic_connectivity=spectrum if spectrum < math.inf else None,
        robots=list(robots.values()),
        tolerance=tolerance,
        traffic=tally.traffic(),
        events=sorted([*events, *violations.events()], key=lambda event: event.t),
        faults_not_reached=sum(fault.at > seconds for fault in mission.faults),
        gaps=gaps,
        left_out=attribution.left_out(),
        clocks={each.file: float(np.abs(each.clock.offsets).max()) for each in attribution.sources() if each.clock},
        via=mission.via.node if mission.via else None,
        reach=tally.reach.of(robots),
        faults=played_faults(attribution, events, seconds),
        objectives=objectives,
        noisy=[robot.name for robot in mission.robots if robot.noise_exceeds_bound],
    )


def _own_configs(attribution: Attribution) -> Iterator[RobotConfig]:
    """An agent that was started by hand records its settings, which the coordinator's scenario may lack."""
    for traces in attribution.traces.values():
        if traces and traces[-1].incarnation:
            yield from itertools.islice(attribution.log.recording.read_file(traces[-1].source.file, RobotConfig), 1)


def _ending(log: Log, events: Sequence[Event], seconds: float) -> Ending:
    if not log.final:
        return "cut off"
    if log.final.kind != "end":
        return "failed" if log.final.kind == "failed" else "interrupted"
    for_good = [fault for fault in log.mission.faults if fault.until is None and fault.at <= seconds]
    if log.launched and any(COORDINATOR in fault.targets for fault in for_good):
        return "coordinator lost"
    if log.final.t - log.start >= log.mission.duration and not log.mission.stays:
        return "duration"
    order = next((event.kind for event in reversed(events) if event.kind in ("stop", "resume")), None)
    return "stopped" if order == "stop" else "finished"


def _failure(attribution: Attribution, events: Sequence[Event]) -> str:
    log = attribution.log
    if log.final and log.final.text:
        return log.final.text
    commanded = any(trace.sessions for own in attribution.traces.values() for trace in own)
    cut_off = not log.final and log.recording.cut_off
    if commanded or cut_off or any(event.kind in ("begin", "started") for event in events):
        return ""
    return "The team never started: not every robot had joined."
