"""How far each robot ended from where it should be, and why."""

import math
from collections.abc import Sequence

import numpy as np

from ...agents.config import Follow, RobotConfig
from ...coordinator.config import Constraints, barrier_margin, objectives_in_words
from ...lines import robots_named
from ...mission import Mission
from ...topologies.rules import Group, Link, Rule, leaves, names_in
from ...topologies.spelling import spell
from ...transport.wire.messages import DOWN, KEPT_BY, NO_PATH, Event
from ...transport.wire.motion import Vector
from ..attribution.turns import Attribution
from ..geometry import link_range, measures, objectives, occlusion, walls
from ..monitor.critical_times import turns_of_a_rule
from ..monitor.margins import Measured
from ..monitor.windows import Window
from ..reading.coordinator_log import Log
from ..summary import Ending, RobotSummary

UNDER_WAY = 0.25  # of its speed limit
NO_ROOM = "a lack of room to turn to its heading"
NO_CAUSE = "something that the records do not show"
CONDITIONS = {
    "silent": "its silence: its process or its link was down",
    "trouble": "its own trouble",
    "stop": "the emergency stop",
}


def explain_ends(
    robots: dict[str, RobotSummary],
    configs: Sequence[RobotConfig],
    attribution: Attribution,
    last: Measured,
    events: Sequence[Event],
    ending: Ending,
) -> None:
    log = attribution.log
    if ending == "finished" and any(event.kind == "park" for event in events):
        ending = "duration"  # a robot that loops or follows has only run out of time
    window = last.window
    sure = window.uncertainty[-1] < log.mission.team.constraints.safety_distance
    known = {name: p for name, ok in zip(window.names, sure, strict=True) if ok and (p := robots[name].position)}
    for name, turns in attribution.turns.items():
        if turns and name in window.names and (sender := log.senders.get((name, turns[-1].incarnation))):
            robots[name].trouble = sender.head.trouble

    relays = [event for event in events if event.kind in ("few relays", "relays")]
    shortage = relays[-1].text if relays and relays[-1].kind == "few relays" else ""
    unexplained = {}  # their goals
    for config in (config for config in configs if config.name in known):
        robot = robots[config.name]
        if robot.gotos and not robot.gotos[-1].waypoints:  # a script drove it, so it has no place to be
            continue
        place = _place_of(config, known)
        if config.waypoints:
            robot.from_goal = math.dist(known[robot.id], config.waypoints[-1])
        if place:
            robot.from_place = math.dist(known[robot.id], place)
        goal = place if robot.next_waypoint is None else config.waypoints[robot.next_waypoint]
        if not goal or math.dist(known[robot.id], goal) <= config.tolerance:
            if _must_turn(robot, config) and ending == "finished":
                robot.blocked_by = _conditions(robot.id, events) or [NO_ROOM]
            continue
        if ending == "coordinator lost":
            robot.blocked_by = ["the loss of the coordinator"]
        elif robot.id not in window.members:
            robot.blocked_by = ["its removal from the team"]
        elif robot.next_waypoint is not None and not config.takes_waypoints:  # a `goto` came before it was heard
            robot.blocked_by = ["its controller, which takes no waypoints"]
        elif cause := _lack_of_path(robot.id, log):
            robot.blocked_by = [cause]
        elif not _is_waiting(robot, config, float(window.times[-1])):
            robot.blocked_by = _conditions(robot.id, events) or _obstacles(log, last, config, goal, ending)
            if shortage and any(cause.startswith("the connectivity rule") for cause in robot.blocked_by):
                robot.blocked_by.append(shortage)
            if robot.blocked_by == [NO_CAUSE]:
                unexplained[robot.id] = goal
                robot.blocked_by = [NO_ROOM if _must_turn(robot, config) else NO_CAUSE]
    for name, causes in _ties(log.mission, window, unexplained).items():
        robots[name].blocked_by = causes
    _excuse_idle_robots(robots, configs, log.mission.team.constraints)


def _excuse_idle_robots(
    robots: dict[str, RobotSummary], configs: Sequence[RobotConfig], constraints: Constraints
) -> None:
    """A robot with no waypoints and no controller is where it should be if one of the `objectives` keeps it from
    its start."""
    by_objective = tuple(objectives_in_words([name]) for name in constraints.objectives)
    for robot in (robots[config.name] for config in configs if not (config.waypoints or config.controller)):
        if any(cause.startswith(by_objective) for cause in robot.blocked_by):
            robot.blocked_by = []
            robot.from_place = None


def _lack_of_path(name: str, log: Log) -> str:
    """Its own at the end, or that of the robots for which a restarted coordinator was waiting."""
    if not log.mission.via or log.hops.get(name, DOWN) == DOWN:
        return ""
    lack = f"the lack of a path of links to {log.mission.via.node}"
    if log.hops[name] == NO_PATH:
        down = [other for other, hops in log.hops.items() if hops == DOWN and other in log.memberships[-1].floor]
        return f"{lack}, with {robots_named(down, 80)} down" if down else lack
    apart = [other for other, hops in log.hops.items() if hops == NO_PATH]
    if apart and log.waiting:
        return f"the restarted coordinator's wait for {robots_named(apart, 80)}, out of touch"
    return ""


def _place_of(config: RobotConfig, known: dict[str, Vector]) -> Vector | None:
    """Where a robot should be once it is done, if that can be said."""
    if isinstance(config.controller, Follow):
        leader = known.get(config.controller.leader)
        return leader and (leader[0] + config.controller.offset[0], leader[1] + config.controller.offset[1])
    if config.loop or (config.controller and not config.waypoints):
        return None
    return (config.start, *config.waypoints)[-1]


def _must_turn(robot: RobotSummary, config: RobotConfig) -> bool:
    """Whether its next waypoint has a heading."""
    k = robot.next_waypoint
    return bool(config.wheels and config.headings and k is not None and config.headings[k] is not None)


def _is_waiting(robot: RobotSummary, config: RobotConfig, t: float) -> bool:
    """Whether the wait at the waypoint that it visited last is still going on."""
    if not (config.waits and robot.visits):
        return False
    return t < robot.visits[-1] + config.waits[(robot.visited - 1) % robot.waypoints]


def _conditions(name: str, events: Sequence[Event]) -> list[str]:
    for kinds, robot in ((("stop", "resume"), None), (("silent", "trouble", "recovered"), name)):
        last = next((e for e in reversed(events) if e.kind in kinds and e.robot == robot), None)
        if last and last.kind in CONDITIONS:
            return [CONDITIONS[last.kind]]
    return []


def _obstacles(log: Log, last: Measured, config: RobotConfig, goal: Vector, ending: Ending) -> list[str]:
    """Empty for a robot that only ran out of time."""
    mission = log.mission
    window = last.window
    row = window.names.index(config.name)
    here = window.frames[-1, row]
    finding = log.no_way.get(config.name)
    if finding and finding.kind == "no route":  # the straight way would blame the nearest wall
        return [finding.text.removeprefix(KEPT_BY)]
    if not finding and ending != "finished" and config.name in log.routed:
        return []

    way = goal - here
    if len(window.times) > 1 and not finding:
        velocity = (here - window.frames[-2, row]) / (window.times[-1] - window.times[-2])
        if velocity @ way > UNDER_WAY * config.drive.speed * np.linalg.norm(way):
            return []
    if isinstance(config.controller, Follow) and not finding and config.name not in log.routed:
        leader = config.controller.leader
        if 0 < config.sight < math.dist(here, window.frames[-1, window.names.index(leader)]):
            return [f"the sensing range, beyond which it has lost robot {leader}"]
    if mission.team.method.filter == "none":  # no constraint holds a robot back
        return [NO_CAUSE] if ending == "finished" else []
    constraints = mission.team.constraints
    # A pending objective is not judged, but it holds robots back all the same.
    rules = window.rules | constraints.rules_for(window.members, log.objectives[-1][1].pending)
    stride = _stride(mission)
    slack = {name for name, (best, _) in last.objectives.items() if best.margin[-1] >= stride}
    tight = {name: rule for name, rule in rules.items() if name not in slack or constraints.line_of_sight}
    if found := in_the_way(mission, window, tight, row, way):
        return found
    if finding:
        return [finding.text.removeprefix(KEPT_BY)]
    if ending != "finished":
        return []
    if own := mission.team.method.own:
        return [f"filter {own.name}"]
    # The barrier acts from afar: a link keeps clear of a corner, for one. So try the whole way.
    return _objectives_in_the_way(constraints, window, rules, row, np.array(goal)) or [NO_CAUSE]


def _tracking_error(mission: Mission) -> float:
    return max(drive.tracking_error for drive in mission.team.drives.values())


def _stride(mission: Mission) -> float:
    """A step that is longer than the room which the barrier leaves before a constraint."""
    team = mission.team
    error = _tracking_error(mission)
    return 2 * barrier_margin(team.constraints, team.method, error) + 4 * error + team.constraints.safety_distance / 3


def in_the_way(mission: Mission, window: Window, rules: dict[str, Rule], row: int, way: measures.Floats) -> list[str]:
    """The constraints that a short step along `way` would break."""
    constraints = mission.team.constraints
    names = window.names
    safety = constraints.safety_distance
    tracking_error = _tracking_error(mission)
    stride = _stride(mission)
    frame = window.frames[-1]
    probes = frame[row] + np.linspace(0, 1, 9)[1:, None] * way * min(stride / np.linalg.norm(way), 1)

    nearest = np.linalg.norm(probes[:, None] - frame, axis=2).min(axis=0) - window.radii - window.radii[row]
    nearest[window.uncertainty[-1] > safety] = np.inf  # a guess blocks nobody
    near = np.flatnonzero(nearest < 2 * tracking_error)
    found = [f"the safety distance from robot {names[j]}" for j in near if j != row]
    found += walls.names_within(probes, constraints.shapes, window.radii[row])
    return found + _objectives_in_the_way(constraints, window, rules, row, probes[-1])


def _objectives_in_the_way(
    constraints: Constraints, window: Window, rules: dict[str, Rule], row: int, place: measures.Floats
) -> list[str]:
    """Each that would break if this robot went straight to that place, with the term that it would first lack."""
    ends = window.frames[[-1, -1]]
    ends[1, row] = place
    nodes = link_range.node_names(window.names, constraints)
    found = []
    for name, rule in rules.items():
        shares = np.ones(1)
        if constraints.line_of_sight or not objectives.is_of_links(rule):  # it may pass a shadow or a region
            turns = turns_of_a_rule(rule, np.array([0.0, 1.0]), ends, window.radii, constraints, window.members)
            shares = np.union1d(turns, shares)
        frames = ends[0] + shares[:, None, None] * (ends[1] - ends[0])
        decided = objectives.margin(rule, frames, window.radii, constraints, window.members)
        broken = decided.margin < 0
        if name not in window.rules:  # a pending one may be unmet through no fault of this robot's
            broken &= (decided.first == row) | (decided.second == row)
        if not broken.any():
            continue
        k = int(broken.argmax())
        atom = decided.at(k, nodes)
        pair = sorted((decided.first[k], decided.second[k]))
        term = f"link {nodes[pair[0]]}--{nodes[pair[1]]}" if isinstance(atom.term, Link | Group) else spell(atom.term)
        if atom.hidden:
            a, b = link_range.with_stations(frames, constraints)[k, pair]
            term = f"the sight of {term}, past {occlusion.name_of_occluder(a, b, constraints.shapes)}"
        found.append(f"{objectives_in_words([name])} ({term})")
    return found


def _ties(mission: Mission, window: Window, goals: dict[str, Vector]) -> dict[str, list[str]]:
    """By robot, the objectives that would let any one of these robots go to its goal, but not all of them."""
    if len(goals) < 2 or mission.team.method.filter == "none":
        return {}
    frame = window.frames[-1:].copy()
    frame[0, [window.names.index(robot) for robot in goals]] = list(goals.values())
    found: dict[str, list[str]] = {}
    for name, rule in window.rules.items():
        if objectives.margin(rule, frame, window.radii, mission.team.constraints, window.members).margin[0] < 0:
            of_all = any(isinstance(leaf, Group) and not leaf.members for leaf in leaves(rule))
            named = names_in(rule)
            tied = [robot for robot in goals if of_all or robot in named]
            cause = f"{objectives_in_words([name])}, which cannot let all of {robots_named(tied, 80)} go"
            for robot in tied:
                found.setdefault(robot, []).append(cause)
    return found
