"""A summary in a few lines of plain words."""

import math
import textwrap

from ..coordinator.config import CONNECTIVITY
from ..lines import counted, first_few
from ..mission import NOUNS
from ..transport.wire.messages import COORDINATOR
from ..verdict.monitor.violations import MOST_VIOLATIONS
from ..verdict.summary import Gap, Margin, ObjectiveSummary, PlayedFault, RobotSummary, Summary, Violation

MOST_ROBOTS = 8  # that get a line of their own
MOST_SPANS = 4  # times in force that an objective's line lists
OFTEN_LATE = 20  # a coordinator that is late on more than one tick in so many is told of
OFF_PLAN = 0.5  # s by which a fault must differ from its plan to be told of
_ENDINGS = {
    "finished": "Finished after {:.1f} s.",
    "duration": "Ran for its whole duration, {:.1f} s.",
    "stopped": "Ended under an emergency stop, after {:.1f} s.",
    "coordinator lost": "The coordinator was lost, and the run ended unfinished after {:.1f} s.",
    "interrupted": "Interrupted after {:.1f} s.",
    "failed": "Failed after {:.1f} s.",
    "cut off": "The recording is cut off after {:.1f} s: nothing tells how the run ended.",
}
_CHANGES = {"bystander": "was on the floor, outside the team", "added": "was added", "removed": "was removed"}
_VERDICTS = {
    "held": "The promise held.",
    "broken": "A constraint was BROKEN.",
    "unproven": "The promise is UNPROVEN: records are missing.",
}
_OUTCOMES = {"held": "held", "broken": "was BROKEN", "unproven": "is UNPROVEN"}


def headline(summary: Summary) -> str:
    if not any(robot.position for robot in summary.robots):
        return "Nothing was recorded of the robots."
    line = f"{_VERDICTS[summary.verdict]} {_ENDINGS[summary.ending].format(summary.seconds)}"
    if failed := [robot.id for robot in summary.robots if robot.trouble]:
        line += f" Robot{'s' * (len(failed) > 1)} {textwrap.shorten(', '.join(failed), 40)} could NOT be driven."
    return line


def caveats(summary: Summary) -> list[str]:
    """What belongs right under the headline: errors, who could not be driven, and what leaves the verdict open."""
    errors = [f"At {max(event.t, 0):.1f} s, {event.text}" for event in summary.errors]
    troubles = [f"At the end, robot {robot.id} {robot.trouble}" for robot in summary.robots if robot.trouble]
    open_gaps = [_gap(gap) for gap in summary.gaps if not gap.settled and summary.verdict == "unproven"]
    mend = ["Copy any missing files into recording/, and run `nearfar report` again."] * bool(open_gaps)
    noisy = textwrap.shorten(", ".join(summary.noisy), 40)
    noise = [f"Noise could pass the position_error of robots {noisy}, so nothing was promised."] * bool(noisy)
    return [line for group in (errors, troubles, noise, open_gaps) for line in first_few(group, MOST_ROBOTS)] + mend


def details(summary: Summary) -> list[str]:
    violations = [event for event in summary.events if isinstance(event, Violation)]
    lines = [
        *caveats(summary),
        _margin("Closest pair", "robots {} and {}", "at least", summary.separation),
        _margin("Longest link needed", "{}--{}", "at most", summary.connectivity),
        _margin("Least clearance", "robot {} and {}", "at least", summary.clearance),
        *(_objective(name, each, summary) for name, each in summary.objectives.items()),
        f"Violations: {len(violations)}{' or more' * (len(violations) == MOST_VIOLATIONS)}." * bool(violations),
        *first_few([f"At {each.t:.2f} s, robot {each.robot} {each.text}." for each in violations], MOST_ROBOTS),
    ]
    robots = summary.robots
    traffic = summary.traffic
    if total := sum(robot.waypoints for robot in robots):
        lines.append(f"Waypoints: {sum(robot.reached for robot in robots)} of {total} visited; {_arrivals(robots)}.")
    lines.append(_reach(summary))
    lines += [f"At {max(event.t, 0):.1f} s, {event.text}." for event in summary.events if event.kind == "filter"]
    short = [
        _shortfall(robot)
        for robot in robots
        if robot.position and (robot.reached < robot.waypoints or (robot.blocked_by and robot.laps is not None))
    ]
    troubles = {
        e.robot: f"At {max(e.t, 0):.1f} s, robot {e.robot} {e.text}"
        for e in reversed(summary.events)
        if e.kind == "trouble" and e.robot not in {robot.id for robot in robots if robot.trouble}
    }
    strays = {
        e.robot: f"At {e.t:.1f} s, robot {e.robot} {e.text}" for e in reversed(summary.events) if e.kind == "strayed"
    }
    away = [
        _astray(robot)
        for robot in robots
        if robot.reached == robot.waypoints and (robot.from_place or 0.0) > summary.tolerance
    ]
    changes = [
        f"At {max(e.t, 0):.1f} s, robot {e.robot} {_CHANGES[e.kind]}." for e in summary.events if e.kind in _CHANGES
    ]
    filled = [_gap(gap) for gap in summary.gaps if gap.settled or summary.verdict == "broken"]
    left_out = [f"Left out: {line}" for line in summary.left_out]
    clocks = [f"The clock of {file} was corrected by up to {most:.3f} s." for file, most in summary.clocks.items()]
    for group in (short, away, list(troubles.values()), list(strays.values()), changes, filled, left_out, clocks):
        lines += first_few(group, MOST_ROBOTS)
    lines += first_few([line for fault in summary.faults if (line := _fault(fault, summary.seconds))], MOST_ROBOTS)
    if summary.faults_not_reached:
        lines.append(f"Planned faults that never happened, since the run ended first: {summary.faults_not_reached}.")
    if traffic.graph_switches:
        lines.append(f"Changes of graph: {traffic.graph_switches}.")
    if traffic.infeasible_ticks:
        lines.append(f"The barrier's QP was infeasible on {traffic.infeasible_ticks} of {traffic.ticks} ticks.")
    if traffic.late_ticks > traffic.ticks / OFTEN_LATE:
        lines.append(f"The coordinator was late on {traffic.late_ticks} of {traffic.ticks} ticks. Lower the rate.")
    return [line for line in lines if line]


def _gap(gap: Gap) -> str:
    when = f"from {gap.start:.1f} s " + ("on" if gap.end is None else f"to {gap.end:.1f} s")
    line = f"Robot {gap.robot}, {when}: {gap.missing}." if gap.robot else f"{when.capitalize()}: {gap.missing}."
    if gap.evidence:
        doubt = "" if gap.settled else ", which leaves some doubt"
        return f"{line} Judged by {' and '.join(gap.evidence)}{doubt}."
    return f"{line} Its speed limit leaves no doubt." if gap.settled and gap.robot else line


def _margin(title: str, between: str, bound: str, margin: Margin | None) -> str:
    if not margin:
        return ""
    line = f"{title}: {margin.worst:.3f} m ({bound} {margin.limit:g}), {between.format(*margin.between)}"
    line += f" at {margin.t:.1f} s."
    if margin.hidden:
        line += f" Link {'--'.join(margin.hidden)} was needed while out of sight."
    elif margin.possible is None:
        line += " It may have been worse where records are missing."
    elif abs(margin.possible - margin.worst) > 5e-4:
        line += f" The records cannot rule out {margin.possible:.3f} m."
    if margin.first_broken is not None:
        line += f" The constraint was broken for {margin.seconds_broken:.3g} s in all."
    return line


def _objective(name: str, objective: ObjectiveSummary, summary: Summary) -> str:
    """Empty for a rule that was always in force, of which the line on the longest link has said all."""
    always = objective.in_force == [(0.0, summary.seconds)]
    if name == CONNECTIVITY and summary.connectivity and always:
        return ""
    if not objective.in_force:
        unproven = objective.verdict == "unproven"
        if objective.pending:
            never = "is not known to have come" if unproven else "NEVER came"
            return f"Objective {name} was required at {objective.pending[0][0]:.1f} s, but {never} into force."
        return f"Objective {name} {'is not known to have been' if unproven else 'was never'} in force."
    line = f"Objective {name} {_OUTCOMES[objective.verdict]}"
    if not always:
        spans = [f"from {since:.1f} to {until:.1f} s" for since, until in objective.in_force]
        line += f" while in force, {', '.join(first_few(spans, MOST_SPANS))}"
    if objective.margin is not None:
        line += f": least margin {objective.margin:.3f} m, of `{objective.term}` at {objective.t:.1f} s"
    line += "."
    if objective.hidden:
        line += f" Link {'--'.join(objective.hidden)} was needed while out of sight."
    if objective.first_broken is not None:
        line += f" It was broken for {objective.seconds_broken:.3g} s in all."
    if objective.pending and objective.pending[-1][0] > objective.in_force[-1][0]:
        line += f" It was required again at {objective.pending[-1][0]:.1f} s, but did NOT come into force."
    return line


def _fault(fault: PlayedFault, end_of_run: float) -> str:
    """Empty for one that went as planned."""
    target = "the coordinator" if fault.target == COORDINATOR else f"robot {fault.target}"
    noun = NOUNS.get(fault.kind, fault.kind)
    name = f"The {noun}{f' of {target}' * (fault.kind != 'stop')} that was due at {fault.at:g} s"
    if fault.no_effect:
        return f"{name} had NO effect: {fault.no_effect}."
    planned = min(fault.until or end_of_run, end_of_run) - fault.at
    if fault.kind == "shove" or abs(fault.seconds - planned) < OFF_PLAN:
        return ""
    return f"{name} was in effect for {fault.seconds:.1f} s, not {planned:.1f}."


def _reach(summary: Summary) -> str:
    reach = summary.reach
    if not reach or reach.in_touch is None:
        return ""
    share = math.floor(1000 * reach.in_touch + 1e-9) / 10  # so that 100 means always
    line = f"In touch with {summary.via}: {share:g}% of the time that robots were up"
    if reach.mean_hops is not None:
        line += f", over {reach.mean_hops:.1f} hops on average and {reach.most_hops} at most"
    apart = [f"robot {r.id} for {s:.1f} s" for r in summary.robots if r.reach and (s := r.reach.seconds_out_of_touch)]
    more = [f"{len(apart) - MOST_ROBOTS} more"] * (len(apart) > MOST_ROBOTS)
    return f"{line}. Out of touch: {', '.join([*apart[:MOST_ROBOTS], *more])}." if apart else f"{line}."


def _arrivals(robots: list[RobotSummary]) -> str:
    laps = [robot.laps for robot in robots if robot.laps is not None]
    bound = sum(robot.waypoints > 0 for robot in robots) - len(laps)
    parts = [f"{sum(robot.arrived is not None for robot in robots)} of {bound} robots arrived"] * bool(bound)
    if laps:
        made = f"{min(laps)} to {max(laps)}" if min(laps) < max(laps) else f"{laps[0]}"
        parts.append(f"{counted(len(laps), 'looping robot')} made {made} lap{'s' * (made != '1')}")
    return "; ".join(parts)


def _shortfall(robot: RobotSummary) -> str:
    waypoint = f"waypoint {robot.visited % robot.waypoints + 1} of {robot.waypoints}"
    if robot.laps is not None:
        waypoint += f" on lap {robot.laps + 1}"
    if robot.from_goal is None:
        return f"Robot {robot.id} is not known to have reached {waypoint}."
    return f"Robot {robot.id} is short of {waypoint}: {_why(robot)}."


def _astray(robot: RobotSummary) -> str:
    if robot.waypoints:
        return f"Robot {robot.id} visited its last waypoint, but ended {robot.from_place:.2f} m from it: {_why(robot)}."
    return f"Robot {robot.id} ended {robot.from_place:.2f} m from its place: {_why(robot)}."


def _why(robot: RobotSummary) -> str:
    return f"blocked by {' and '.join(robot.blocked_by)}" if robot.blocked_by else "still on its way"
