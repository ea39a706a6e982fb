"""The geometry and limits of a differential drive, in SI units."""

import math
from dataclasses import dataclass

from ..errors import HardwareError


@dataclass(frozen=True, kw_only=True)
class Chassis:
    name: str
    wheel_base: float
    body_radius: float  # from the middle of the axle
    top_speed: float  # of either wheel

    def effort(self, left: float, right: float) -> float:
        """The share of its limits that these wheel speeds take."""
        return max(abs(left), abs(right)) / self.top_speed

    def saturate(self, left: float, right: float) -> tuple[float, float]:
        """Scale both wheels together to within the limits, so that the path keeps its curve."""
        if not (math.isfinite(left) and math.isfinite(right)):
            raise HardwareError(f"{self.name}: wheel speeds {left}, {right} are not finite. Give m/s.")
        excess = max(self.effort(left, right), 1.0)
        return left / excess, right / excess
