"""From a scenario file to a mission."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..coordinator.config import Method, OwnFilter, TeamConfig
from ..lines import warn
from ..mission import Fault, Host, Mission
from ..topologies.communication import Communication
from ..topologies.text import expand_home
from ..transport.wire.messages import COORDINATOR
from .constraints import constraints_of
from .document import Document, plain_copy, read_document
from .fields import vector
from .hardware import with_hardware
from .maps import read_map
from .network import via_of
from .objectives import changes_of
from .position_errors import excess_noise, with_position_error
from .problems import validate
from .robots import RobotResolver
from .schema import FilterKeys, HostKeys, PlannedFault, Scenario
from .starts import check_room_to_spare, check_starts
from .teams import check_team, robots_of
from .traces import traces_of
from .unused import unused_keys
from .user_code import read_source
from .wheels import on_wheels

Source = str | os.PathLike[str] | Mapping[str, Any]


def load_mission(source: Source, settings: Sequence[str] = (), command: str = "") -> Mission:
    """Read a scenario file, or take its keys, apply `key=value` settings, and check it all. Warns of files that
    could be read in two ways and, if a `command` is named, of keys that have no effect on it and of
    noise that the promise does not cover."""
    if isinstance(source, Mapping):
        document = Document(name="scenario", folder=Path.cwd(), data=plain_copy(source))
    else:
        document = read_document(expand_home(source))
    for setting in settings:
        document.override(setting)
    try:
        mission = mission_of(document)
    finally:  # a wrong guess may be why it is refused
        warn(document.guesses)
    if command:
        warn([*unused_keys(document, command, mission), *excess_noise(mission)])
    return mission


def mission_of(document: Document) -> Mission:
    scenario = validate(document, Scenario)
    names = _names(scenario, document)
    floor = read_map(scenario.map, document) if scenario.map else None
    if scenario.map and floor:  # so that a copy of the scenario, in a run's folder say, still finds it
        scenario.map.file = str(floor.path)
    constraints = constraints_of(scenario, names, floor, document)
    if scenario.team:
        made = robots_of(scenario.team, names, scenario, constraints, floor, document)
        scenario = scenario.model_copy(update={"robots": made, "team": None})
    check_starts(scenario, constraints, document)

    resolver = RobotResolver(scenario, constraints, document)
    traces = traces_of(scenario, document)
    points = (with_position_error(resolver.resolve(i, r), r, scenario, traces) for i, r in enumerate(scenario.robots))
    robots = tuple(on_wheels(point, index, scenario, document) for index, point in enumerate(points))
    check_room_to_spare(robots, constraints, document)
    places = [place for robot in robots for place in (robot.start, *robot.waypoints)]
    xs, ys = zip(*places, *constraints.stations.values(), strict=True)
    team = TeamConfig(
        drives={robot.name: robot.drive for robot in robots},
        constraints=constraints,
        method=_method(scenario, document),
        sight={robot.name: robot.sight for robot in robots if robot.sight},
        area=((min(xs), min(ys)), (max(xs), max(ys))),
        starts={robot.name: robot.start for robot in robots},
    )
    mission = Mission(
        title=Path(document.name).stem,
        scenario=scenario.model_dump(
            mode="json", by_alias=True, exclude={"sweep"}, exclude_unset=True, exclude_none=True
        ),
        team=team,
        robots=robots,
        duration=scenario.duration,
        faults=tuple(_fault(fault, ["faults", index], names, document) for index, fault in enumerate(scenario.faults)),
        hosts=_hosts(scenario, document),
        address=scenario.coordinator.address,
        port=scenario.coordinator.port,
        via=via_of(scenario, constraints, document),
        changes=changes_of(scenario, constraints, document),
        communication=_communication(scenario, resolver.sensing_range, document),
        traces=traces,
        guesses=tuple(document.guesses),
    )
    return with_hardware(mission, scenario, document)


def _communication(scenario: Scenario, sensing_range: float, document: Document) -> Communication | None:
    if scenario.communication is None:
        return None
    from .communication import communication_of  # late, as the readers of graph files are slow to load

    return communication_of(scenario, scenario.communication, sensing_range, document)


def _method(scenario: Scenario, document: Document) -> Method:
    keys = scenario.filter
    own = None
    planner = scenario.planner
    if isinstance(keys, FilterKeys):
        file, source = read_source(document, ("filter",), keys.file, keys.function)
        own = OwnFilter(file=file, source=source, function=keys.function, params=keys.params)
        planner = planner if "planner" in scenario.model_fields_set else "none"
        keys = "guarded" if keys.guard else "paper"
    return Method(
        filter=keys,
        solver=scenario.solver,
        tolerance=scenario.tolerance,
        planner=planner if keys == "guarded" else "none",
        gamma=scenario.barrier.gamma,
        own=own,
    )


def _names(scenario: Scenario, document: Document) -> list[str]:
    if scenario.team and scenario.robots:
        document.fail(["team"], "both `robots` and `team` are given. Keep one; `check --expand` writes a team out.")
    if scenario.team:
        check_team(scenario.team, document)
        return [str(number + 1) for number in range(scenario.team.count)]
    if not scenario.robots:
        document.fail(["robots"], "there are no robots. Add `robots`, or a generated `team`.")
    first: dict[str, int] = {}
    for index, robot in enumerate(scenario.robots):
        if first.setdefault(robot.id, index) != index:
            earlier = document.place(["robots", first[robot.id]])
            document.fail(["robots", index, "id"], f"id {robot.id} is also used at {earlier}. Give each robot its own.")
    return list(first)


def _fault(fault: PlannedFault, key: list[str | int], names: list[str], document: Document) -> Fault:
    kinds = [kind for kind in ("cut", "kill", "freeze", "shove", "stop", "motors") if getattr(fault, kind)]
    if len(kinds) != 1:
        mend = "Write one entry for each."
        document.fail(key, f"a fault takes exactly one of cut, kill, freeze, shove, stop and motors. {mend}")
    kind: Any = kinds[0]
    targets = () if kind == "stop" else tuple(getattr(fault, kind))
    for name in targets:
        if name not in names and kind in ("shove", "motors"):
            document.fail([*key, kind], f"there is no robot {name}. Use a robot's id.")
        if name not in names and name != COORDINATOR:
            document.fail([*key, kind], f"there is no robot {name} to {kind}. Use a robot's id, or `{COORDINATOR}`.")
    if (kind == "motors") != (fault.scale is not None):
        document.fail(key, "`motors` and `scale` go together, as in {at: 3, motors: 1, scale: 0.5}. Mend the entry.")
    if fault.direction and kind != "cut":
        document.fail([*key, "direction"], "only a cut has a direction. Remove it.")
    if (kind == "shove") != bool(fault.by) or (fault.by and fault.length):
        document.fail(key, "a shove takes `by` and no `for`, and no other fault takes `by`. Mend the entry.")
    until = fault.at + fault.length if fault.length else None
    return Fault(
        kind=kind,
        at=fault.at,
        until=fault.at if kind == "shove" else until,
        targets=targets,
        direction=fault.direction or "both",
        by=vector(fault.by or [0.0, 0.0]),
        scale=1.0 if fault.scale is None else fault.scale,
    )


def _hosts(scenario: Scenario, document: Document) -> dict[str, Host]:
    placed = {robot.id: robot.host for robot in scenario.robots} | {COORDINATOR: scenario.coordinator.host}
    for name in scenario.hosts.keys() - set(placed.values()):
        document.fail(["hosts", name], f"nothing runs on host {name}. Name it as a robot's `host`, or remove it.")
    return {name: Host(host, scenario.hosts.get(host, HostKeys()).python) for name, host in placed.items() if host}
