"""All that any process needs to reach one robot's wheels, and the link that it stands for."""

from msgspec import Struct

from ..khepera.links import khepera_link
from .chassis import Chassis
from .link import WheelLink


class Wiring(Struct, frozen=True):
    address: str
    chassis: Chassis
    firmware: int | None = None

    def link(self) -> WheelLink:
        """Check the settings and make the link, with no I/O."""
        return khepera_link(self.address, self.chassis.name, self.firmware)
