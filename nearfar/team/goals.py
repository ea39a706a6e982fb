"""Goals as people give them, checked."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import InputError
from ..transport.wire.messages import MAX_WAYPOINTS, Goals
from ..transport.wire.motion import MAX_COORDINATE, Vector

NAME_SIZE = 6  # waypoints that take as much room as the longest id, which an order holds up to three times
ORDER_SIZE = MAX_WAYPOINTS + NAME_SIZE  # waypoints in one order, so that it fits in a message
LONGEST_WAIT = 1e6  # s, as in a scenario
KEYS = ("at", "wait", "heading")


def goals_of(robot: str, given: Any) -> Goals:
    """From one waypoint or several. Each is any sequence of two numbers, or a mapping with `KEYS`."""
    try:
        is_one = isinstance(given, Mapping) or (len(given) and not hasattr(given[0], "__len__"))
        checked = [_waypoint(robot, each) for each in ([given] if is_one else given)]
    except InputError:  # which is a ValueError too
        raise
    except (TypeError, ValueError, KeyError, OverflowError):
        mend = 'Give a point (x, y), or {"at": (x, y), "wait": s, "heading": rad}, or a list of them.'
        raise InputError(f"robot {robot} is sent to {given!r:.80}. {mend}") from None
    if not 0 < len(checked) <= MAX_WAYPOINTS:
        raise InputError(f"robot {robot} is given {len(checked)} waypoints. Give from 1 to {MAX_WAYPOINTS}.")
    places, waits, headings = zip(*checked, strict=True)
    turns = any(heading is not None for heading in headings)
    return Goals(order=0, waypoints=places, waits=waits if any(waits) else (), headings=headings if turns else ())


def _waypoint(robot: str, given: Any) -> tuple[Vector, float, float | None]:
    keys = given if isinstance(given, Mapping) else {"at": given}
    if isinstance(keys["at"], str | bytes):
        raise TypeError
    for key in keys.keys() - KEYS:
        raise InputError(f"a waypoint of robot {robot} has the key {key!r:.40}. Use {', '.join(KEYS)}.")
    x, y = map(float, keys["at"])
    wait = float(keys.get("wait") or 0.0)
    heading = None if keys.get("heading") is None else float(keys["heading"])
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
        raise InputError(f"robot {robot} is sent to ({x:g}, {y:g}). Give metres, within ±{MAX_COORDINATE}.")
    if not 0 <= wait <= LONGEST_WAIT:
        raise InputError(f"robot {robot} is to wait for {wait:g} s. Give from 0 to {LONGEST_WAIT:,.0f}.")
    if not abs(heading or 0.0) <= MAX_COORDINATE:
        raise InputError(f"robot {robot} is given the heading {heading:g}. Give radians, within ±{MAX_COORDINATE}.")
    return (x, y), wait, heading


def in_orders(goals: Mapping[str, Goals]) -> Iterator[dict[str, Any]]:
    """The fields of each `goto` order that it takes to send these."""
    part: dict[str, Goals] = {}
    size = 0
    for name, own in goals.items():
        if size + NAME_SIZE + len(own.waypoints) > ORDER_SIZE:
            yield _fields(part)
            part = {}
            size = 0
        part[name] = own
        size += NAME_SIZE + len(own.waypoints)
    if part:
        yield _fields(part)


def _fields(goals: Mapping[str, Goals]) -> dict[str, Any]:
    return {
        "goals": {name: own.waypoints for name, own in goals.items()},
        "waits": {name: own.waits for name, own in goals.items() if own.waits},
        "headings": {name: own.headings for name, own in goals.items() if own.headings},
    }
