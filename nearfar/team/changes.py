"""Changes of objectives, as a user gives them and is told of them."""

from collections.abc import Iterable
from typing import Any

import msgspec

from ..errors import InputError
from ..transport.wire.messages import MAX_OBJECTIVES, ObjectiveNames, ObjectiveSet


def names_of(what: str, given: Any) -> tuple[str, ...]:
    """From a name, several, or None."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else () if given is None else [given]
    try:
        names: tuple[str, ...] = msgspec.convert(tuple(dict.fromkeys(map(str, several))), ObjectiveNames)
    except msgspec.ValidationError:
        raise InputError(f"{what} is {given!r:.70}. Give an objective's name, or up to {MAX_OBJECTIVES}.") from None
    return names


def describe(objectives: ObjectiveSet) -> str:
    sentences = [f"In force: {', '.join(objectives.in_force) or 'no objective'}."]
    if objectives.pending:
        sentences.append(f"Pending until the robots meet it: {', '.join(objectives.pending)}.")
    sentences += [
        f"Once {' and '.join(awaits)} is in force, {name} is released." for name, awaits in objectives.leaving
    ]
    return " ".join(sentences)
