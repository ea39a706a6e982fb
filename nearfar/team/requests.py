"""Velocities, accelerations and twists as a script gives them, checked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..transport.wire.messages import Quantity, Request
from ..transport.wire.motion import EXTENT


def requests_of(quantity: Quantity, given: Any, ids: Sequence[str]) -> dict[str, Request]:
    """From an array with a row for each id, or from a mapping by id."""
    if not isinstance(given, Mapping):
        shape = len(ids), 2
        array = _numbers(given)
        if array is None or array.shape != shape:
            found = f"is {given!r:.60}" if array is None else f"has the shape {array.shape}"
            is_transposed = array is not None and array.shape == shape[::-1]
            mend = "Transpose it." if is_transposed else "Or give a dict by id."
            raise InputError(f"the {quantity} array {found}, not {shape}, with a row for each of team.ids. {mend}")
        given = dict(zip(ids, array, strict=True))
    return {str(name): _request(str(name), quantity, pair) for name, pair in given.items()}


def _request(robot: str, quantity: Quantity, given: Any) -> Request:
    pair = _numbers(given)
    if pair is None or pair.shape != (2,):
        raise InputError(f"the {quantity} of robot {robot} is {given!r:.60}. Give two numbers.")
    x, y = pair.tolist()
    if not (abs(x) <= EXTENT and abs(y) <= EXTENT):
        raise InputError(f"the {quantity} of robot {robot} is ({x:g}, {y:g}). Give finite numbers, within ±{EXTENT:g}.")
    return quantity, x, y


def _numbers(given: Any) -> np.typing.NDArray[np.float64] | None:
    """None unless all of it is real numbers."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return None
    return array.astype(np.float64) if array.dtype.kind in "fiu" else None
