"""Keys that are valid and have no effect: on this command, or on this scenario under any command."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..lines import printable
from ..mission import Mission
from .document import Document, Key

# Dotted keys, in which `*` is any part; and why they have no effect.
Unused = tuple[Sequence[str], str]

MOST_KEYS = 4  # keys, in one line
_SIMULATING = ("simulate", "sweep", "explore")
_BY_HAND = ("coordinator", "agent", "poses", "watch")
_HOSTS = ("hosts", "robots.*.host", "coordinator.host")
_FLOOR = ("arena", "map", "obstacles", "safety_distance", "connectivity", "stations", "regions", "objectives")
_BODIES = ("robots", "team", "model", "rate", "position_error")
_DRIVING = ("limits", "tolerance", "controller", "sensing_range", "communication", "noise")
# The keys that each of these commands uses. They share a file with the other commands, so any other key gets a warning
# only if a flag sets it.
_PARTS = {
    "agent": (*_BODIES, *_DRIVING, "seed", "network", "coordinator", "motion_capture"),
    "poses": (*_BODIES, "coordinator", "motion_capture"),
    "watch": (*_BODIES, *_FLOOR, "limits", "tolerance", "filter", "planner", "network", "coordinator", "communication"),
    "doctor": (*_BODIES, *_FLOOR, "limits", "seed", "motion_capture", "emulation"),
    "keys": ("robots", "team"),
}


def unused_keys(document: Document, command: str, mission: Mission | None = None) -> list[str]:
    """A line for each cause, and for each flag. `command` is its name, and then `--stay` if that is given."""
    causes = [*_by_command(command), *_by_flag(document, command, mission)]
    causes += _by_scenario(mission) if mission else []
    told: set[Key] = set()
    lines = []
    real = [robot.name for robot in mission.robots if robot.hardware] if mission else []
    if real and command in _SIMULATING:  # their `hardware` still sets how much room they are given
        lines.append(f"no hardware or emulator is used; robots {', '.join(real)} are simulated.")
    for patterns, cause in causes:
        by_source: dict[str, list[Key]] = {}
        for key in (key for pattern in patterns for key in _given(document.data, pattern.split("."))):
            if not any(key[:length] in told for length in range(1, len(key) + 1)):
                told.add(key)
                place = document.place(key)
                by_source.setdefault(place if _is_flag(place) else document.name, []).append(key)
        for keys in by_source.values():
            names = ", ".join(".".join(map(str, key)) for key in keys[:MOST_KEYS])
            names += f" and {len(keys) - MOST_KEYS} more" * (len(keys) > MOST_KEYS)
            verb = "have" if len(keys) > 1 else "has"
            lines.append(printable(f"{document.place(keys[0])}: {names} {verb} no effect, since {cause}"))
    return lines


def unused_settings(settings: Sequence[str], command: str) -> list[str]:
    """The same for a command that generates its own scenarios, and so has only flags."""
    document = Document(name=command, folder=Path(), data={})
    for setting in settings:
        document.override(setting)
    return unused_keys(document, command)


def _is_flag(place: str) -> bool:
    return place.startswith("--")


def _given(data: Any, pattern: Sequence[str]) -> Iterator[Key]:
    if not pattern:
        yield ()
    elif isinstance(data, dict | list):
        for part, value in data.items() if isinstance(data, dict) else enumerate(data):
            if pattern[0] in ("*", str(part)) and value not in (None, [], {}):
                yield from ((part, *rest) for rest in _given(value, pattern[1:]))


def _by_command(command: str) -> Iterator[Unused]:
    name, *flags = command.split()
    if name in _SIMULATING:
        wiring = [f"robots.*.hardware.{key}" for key in ("key", "body", "heading_offset")]
        cause = f"`{name}` uses no hardware, motion capture or emulator. `nearfar run` does."
        yield ["emulation.*", "motion_capture.*", *wiring], cause
        yield [*_HOSTS, "coordinator.*"], f"`{name}` opens no connection. `nearfar run` does."
    if name in _BY_HAND:
        yield ["faults"], "processes that are started by hand play no planned faults. `nearfar run` does."
        yield ["changes"], "processes that are started by hand make no planned changes. Use `nearfar objective`."
        yield _HOSTS, "a process that is started by hand runs where it is started."
    if name == "doctor":
        yield ["emulation.occlusions", "emulation.outages"], "`doctor` plays no mishaps. `nearfar run` does."
    if name not in ("sweep", "check"):
        yield ["sweep"], "only `nearfar sweep` varies anything."
    if "--stay" in flags:
        yield ["duration"], "--stay goes on until the run is ended."


def _by_flag(document: Document, command: str, mission: Mission | None) -> Iterator[Unused]:
    name = command.split()[0]
    flagged = {key for key, place in document.places.items() if _is_flag(place)}
    flagged -= {key[:length] for key in flagged for length in range(len(key))}  # parents that a flag created on its way
    foreign = set()
    if name in _PARTS:
        used = {*_PARTS[name]}
        if document.data.get("team") and name != "keys":  # these decide its starts
            used |= {*_FLOOR, "seed"}
        if name == "agent" and mission and mission.team.sight:  # the link distance is the usual sensing range
            used |= {"connectivity", "objectives"}
        foreign = {key for key in flagged if key[0] not in used}
    elif name == "coordinator" and mission and not mission.via:
        foreign = {key for key in flagged if "network" in key[:3] or "clock" in key[:3]}
    patterns = sorted(".".join(map(str, key)) for key in foreign)
    yield patterns, f"`{name}` does not use that part of the scenario. Give it to the command that does."


def _by_scenario(mission: Mission) -> Iterator[Unused]:
    method = mission.team.method
    if not mission.emulation:
        yield ["emulation.*"], "no robot has `hardware.emulate`."
    real = [row for row, robot in enumerate(mission.robots) if robot.hardware and not robot.hardware.emulated]
    noises = [f"robots.{row}.noise" for row in real] + ["noise"] * (len(real) == len(mission.robots))
    yield noises, "none is added to a real robot's poses."
    if not mission.capture:
        yield ["motion_capture.*"], "no robot has `hardware` that takes its poses from motion capture."
    if method.filter != "guarded":
        yield ["planner"], f"no routes are planned under `filter: {method.name}`."
    if method.own:
        yield ["solver", "barrier"], "a filter of your own takes the barrier's place."
    if method.filter == "none":
        yield ["solver", "barrier"], "nothing is solved under `filter: none`."
    if not (mission.via or mission.team.constraints.shortest_link):
        yield ["connectivity.distance", "connectivity.line_of_sight"], "no objective has a link."
    if not any(robot.wheels for robot in mission.robots):
        yield ["robots.*.waypoints.*.heading"], "a point robot has no heading. Give it a wheeled `model`."
    if not any(robot.listens for robot in mission.robots):
        yield ["sensing_range", "communication"], "no robot has a controller that looks at others."
    if mission.communication and mission.scenario["communication"].keys() & {"graph", "range"}:
        yield ["sensing_range"], "`communication` says who hears whom."
    links = [link for each in (mission.via, *mission.robots) if each for link in (each.up, each.down)]
    links += [link for pair in mission.via.own.values() for link in pair] if mission.via else []
    if not any(link.loss for link in links):
        bursts = ("network.burst", "network.*.burst", "robots.*.network.burst", "robots.*.network.*.burst")
        yield bursts, "there is no `loss`."
    for key in ("controller", "model", "position_error", "noise", "limits.speed", "limits.acceleration"):
        if len(list(_given(mission.scenario, ["robots", "*", *key.split(".")]))) == len(mission.robots):
            yield [key], "every robot has its own."
