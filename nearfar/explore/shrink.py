"""Cut a failing scenario down to what the failure needs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..scenario.load import load_mission
from ..topologies.rules import Compound, Each
from ..topologies.spelling import spell
from ..transport.wire.messages import COORDINATOR
from .actions import Action
from .checks import Violation, first_violation
from .floors import Keys

_NEEDED = ("robots", "id", "start", "duration")


class Counterexample(NamedTuple):
    violation: Violation
    scenario: Keys
    actions: Sequence[Action]


def shrink(failure: Counterexample) -> Counterexample:
    """Drop actions, keys, entries and terms, one at a time, while it still fails. A violation by bodies stays one."""
    violation, scenario, actions = failure
    if violation.kind == "allowed":  # robots that hear nothing more go as far as they were allowed
        silence = {"at": violation.t, "cut": COORDINATOR}
        silenced = scenario | {"faults": [*scenario.get("faults", []), silence], "duration": math.ceil(violation.t + 5)}
        if (found := _try(silenced, actions)) and found.violation.kind == "bodies":
            failure = found
    shrinking = True
    while shrinking:
        shrinking = False
        position = 0
        while position < len(candidates := list(_smaller(failure))):
            if (found := _try(*candidates[position])) and found.violation.kind in (failure.violation.kind, "bodies"):
                failure = found
                shrinking = True
            else:
                position += 1
    return failure


def _try(scenario: Keys, actions: Sequence[Action]) -> Counterexample | None:
    try:
        violation = first_violation(load_mission(scenario), actions)
    except InputError:
        return None
    return Counterexample(violation=violation, scenario=scenario, actions=actions) if violation else None


def _smaller(failure: Counterexample) -> Iterator[tuple[Keys, Sequence[Action]]]:
    violation, scenario, actions = failure
    yield from ((scenario, [*actions[:k], *actions[k + 1 :]]) for k in range(len(actions)))
    yield from ((less, actions) for less in (*_shorter(scenario, violation), *_without_one(scenario)))
    yield from ((simpler, actions) for simpler in _with_one_term(scenario))


def _shorter(scenario: Keys, violation: Violation) -> Iterator[Keys]:
    if (duration := math.ceil(violation.t + 0.5)) < scenario["duration"]:
        yield scenario | {"duration": duration}


def _with_one_term(scenario: Keys) -> Iterator[Keys]:
    """Copies in which an objective is only one of its terms."""
    for name, rule in load_mission(scenario).team.constraints.objectives.items():
        old = scenario["objectives"][name]
        for term in rule.terms if isinstance(rule, Compound) else ():
            if not isinstance(term, Each):
                new = old | {"rule": spell(term)} if isinstance(old, dict) else spell(term)
                yield scenario | {"objectives": scenario["objectives"] | {name: new}}


def _without_one(value: Any) -> Iterator[Any]:
    """Copies that each lack one key or one entry, the largest parts first. Points stay whole."""
    if isinstance(value, dict):
        yield from ({k: v for k, v in value.items() if k != key} for key in value if key not in _NEEDED)
        yield from (value | {key: less} for key in value for less in _without_one(value[key]))
    elif isinstance(value, list) and value and not isinstance(value[0], float):
        yield from (value[:k] + value[k + 1 :] for k in range(len(value)))
        yield from ([*value[:k], less, *value[k + 1 :]] for k in range(len(value)) for less in _without_one(value[k]))
