"""For a robot whose goal is beyond what the rule allows: the link on which it can come nearest."""

import numpy as np

from ..compiled import Floats
from .request import Rule

ANCHORS = 4  # robots that are tried, of those nearest the goal


def nearest_in_range(rule: Rule, ends: Floats, row: int, length: float) -> Floats | None:
    """The point nearest its end that is `length` from another robot's, and at which the rule holds."""
    way = ends[row] - ends
    distance = np.linalg.norm(way, axis=1)
    for anchor in np.argsort(distance, kind="stable")[1 : ANCHORS + 1]:
        if distance[anchor] > length:
            tried = ends.copy()
            tried[row] = ends[anchor] + way[anchor] * length / distance[anchor]
            if rule.witness(tried)[1] <= rule.reach:
                return np.asarray(tried[row])
    return None
