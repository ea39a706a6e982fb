"""A summary in a few lines of plain words."""

from ..verdict.summary import Margin, RobotSummary, Summary

MOST_ROBOTS = 8  # that get a line of their own
_ENDINGS = {
    "finished": "Finished after {:.1f} s.",
    "duration": "Ran for its whole duration, {:.1f} s.",
    "interrupted": "Interrupted after {:.1f} s.",
    "failed": "Failed after {:.1f} s.",
    "cut off": "The recording is cut off after {:.1f} s.",
}


def headline(summary: Summary) -> str:
    if not any(robot.position for robot in summary.robots):
        return "Nothing was recorded of the robots."
    verdict = "The promise held." if summary.held else "A constraint was BROKEN."
    return f"{verdict} {_ENDINGS[summary.ending].format(summary.seconds)}"


def details(summary: Summary) -> list[str]:
    lines = [
        _margin("Closest pair", "robots {} and {}", "at least", summary.separation),
        _margin("Longest link needed", "{}--{}", "at most", summary.connectivity),
        _margin("Least clearance", "robot {} and {}", "at least", summary.clearance),
    ]
    robots = summary.robots
    traffic = summary.traffic
    if total := sum(robot.waypoints for robot in robots):
        arrived = sum(robot.arrived is not None for robot in robots)
        lines.append(
            f"Waypoints: {sum(robot.visited for robot in robots)} of {total} visited; "
            f"{arrived} of {sum(robot.waypoints > 0 for robot in robots)} robots arrived."
        )
    short = [_shortfall(robot) for robot in robots if robot.visited < robot.waypoints and robot.position]
    troubles = {
        e.robot: f"At {max(e.t, 0):.1f} s, robot {e.robot} {e.text}"
        for e in reversed(summary.events)
        if e.kind == "trouble"
    }
    strays = {
        e.robot: f"At {e.t:.1f} s, robot {e.robot} {e.text}" for e in reversed(summary.events) if e.kind == "strayed"
    }
    for group in (short, list(troubles.values()), list(strays.values())):
        lines += group[:MOST_ROBOTS] + [f"... and {len(group) - MOST_ROBOTS} more."] * (len(group) > MOST_ROBOTS)
    if summary.faults_not_reached:
        lines.append(f"Planned faults that never happened, since the run ended first: {summary.faults_not_reached}.")
    if traffic.graph_switches:
        lines.append(f"Changes of graph: {traffic.graph_switches}.")
    if traffic.infeasible_ticks:
        lines.append(f"The barrier's row could not be met on {traffic.infeasible_ticks} of {traffic.ticks} ticks.")
    if traffic.late_ticks > traffic.ticks / 20:
        lines.append(f"The coordinator was late on {traffic.late_ticks} of {traffic.ticks} ticks. Lower the rate.")
    return [line for line in lines if line]


def _margin(title: str, between: str, bound: str, margin: Margin | None) -> str:
    if not margin:
        return ""
    line = f"{title}: {margin.worst:.3f} m ({bound} {margin.limit:g}), {between.format(*margin.between)}"
    line += f" at {margin.t:.1f} s."
    if margin.first_broken is not None:
        line += f" Broken for {margin.seconds_broken:.1f} s, first at {margin.first_broken:.1f} s."
    return line


def _shortfall(robot: RobotSummary) -> str:
    why = f"blocked by {' and '.join(robot.blocked_by)}" if robot.blocked_by else "still on its way"
    return f"Robot {robot.id} is short of waypoint {robot.visited + 1} of {robot.waypoints}: {why}."
