"""A table is a dict of columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = dict[str, NDArray[Any]]
TIME_DIGITS = 9  # so that equal times compare equal, and the start is 0 and not 3e-18


def table_of(kinds: Mapping[str, type], parts: Iterable[tuple[ArrayLike, ...]]) -> Table:
    """A table with these columns, sorted by the first, `t`. Each part holds some rows: for each column, either
    a sequence or one value that all those rows share."""
    pieces: dict[str, list[NDArray[Any]]] = {name: [np.empty(0, kind)] for name, kind in kinds.items()}
    for part in parts:
        given = zip(part, kinds.values(), strict=True)
        columns: list[NDArray[Any]] = [np.array(values, kind, ndmin=1) for values, kind in given]
        for name, column in zip(kinds, np.broadcast_arrays(*columns), strict=True):
            pieces[name].append(column)
    pieces["t"] = [np.concatenate(pieces["t"]).round(TIME_DIGITS)]
    order = pieces["t"][0].argsort(kind="stable")
    return {name: np.concatenate(pieces.pop(name))[order] for name in kinds}
