"""Cut a failing scenario down to what the failure needs."""

import math
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..scenario.load import load_mission
from ..transport.messages import COORDINATOR
from .invariant import Breach, first_breach
from .invent import Keys

_NEEDED = ("robots", "id", "start", "duration")


def shrink(scenario: Keys, breach: Breach) -> tuple[Breach, Keys]:
    """Drop keys and entries, one at a time, while it still fails. A real breach stays real."""
    if not breach.real:  # robots that hear nothing more go as far as they were allowed
        silence = {"at": breach.t, "cut": COORDINATOR}
        silenced = scenario | {"faults": [*scenario.get("faults", []), silence], "duration": math.ceil(breach.t + 5)}
        if (found := _try(silenced)) and found.real:
            scenario = silenced
            breach = found
    shrinking = True
    while shrinking:
        shrinking = False
        position = 0
        while position < len(candidates := [*_shorter(scenario, breach), *_without_one(scenario)]):
            if (found := _try(candidates[position])) and found.real >= breach.real:
                scenario = candidates[position]
                breach = found
                shrinking = True
            else:
                position += 1
    return breach, scenario


def _try(scenario: Keys) -> Breach | None:
    try:
        return first_breach(load_mission(scenario))
    except InputError:
        return None


def _shorter(scenario: Keys, breach: Breach) -> Iterator[Keys]:
    if (duration := math.ceil(breach.t + 0.5)) < scenario["duration"]:
        yield scenario | {"duration": duration}


def _without_one(value: Any) -> Iterator[Any]:
    """Copies that each lack one key or one entry, the largest parts first. Points stay whole."""
    if isinstance(value, dict):
        yield from ({k: v for k, v in value.items() if k != key} for key in value if key not in _NEEDED)
        yield from (value | {key: less} for key in value for less in _without_one(value[key]))
    elif isinstance(value, list) and value and not isinstance(value[0], float):
        yield from (value[:k] + value[k + 1 :] for k in range(len(value)))
        yield from ([*value[:k], less, *value[k + 1 :]] for k in range(len(value)) for less in _without_one(value[k]))
