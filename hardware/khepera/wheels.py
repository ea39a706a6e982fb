"""Links to a Khepera's wheels. Every call waits for the robot; `pump` keeps that out of a control loop."""

import math
import re
import socket
import time
from abc import ABC, abstractmethod
from typing import Self

from ..channel import Address, Channel, parse_address
from ..errors import HardwareError
from .models import Model, find_model

UDP_TIMEOUT = 0.1  # s; a lost datagram holds back the next speed this long
STREAM_TIMEOUT = 0.25  # s; Bluetooth and TCP resend by themselves, so a reply is late rather than lost
ATTEMPTS = 3  # for questions outside the control loop, where one lost reply should not be an error
STOP_TIMEOUT = 2.0  # s; many times what the motors need
REST_INTERVAL = 0.05  # s between the two encoder readings that show rest
REST_TRAVEL = 0.0002  # m; 4 mm/s over that interval, and four of the coarsest ticks
GRITS_WATCHDOG = 2.0  # s; the driver's default, which cannot be asked
GRITS_DATA_PORT = 4556  # the threaded driver takes speeds here too, but never times them out
TCP_WATCHDOG = 0.6  # s; the third-party server allows 0.5 s of silence, and looks every 0.1 s

_INTEGER = rb"(-?\d{1,10})"


class WheelLink(ABC):
    """Speeds are in m/s and travel in metres, always left then right. For one thread at a time."""

    def __init__(self, address: Address, model: Model, timeout: float) -> None:
        self.address = address.text
        self.model = model  # `connect` settles the row where the firmware can be asked
        self.watchdog: float | None = None  # s of silence before the robot stops by itself, if known to
        self._channel = Channel(address, timeout)
        self._driven = False
        self._origin: tuple[int, int] | None = None

    @property
    def connected(self) -> bool:
        """False before `connect`, and again once the port has broken. A time-out does not break it."""
        return self._channel.identified

    @property
    def connection(self) -> socket.socket | None:
        return self._channel.connection

    def connect(self) -> str:
        """Check that the configured robot answers, and describe it. Moves nothing; may be repeated."""
        self._channel.identified = False
        description = self._identify()
        self._channel.identified = True
        return description

    def set_speeds(self, left: float, right: float) -> tuple[float, float]:
        """Returns the speeds that the robot acknowledged, after saturation and rounding."""
        if not self.connected:
            raise HardwareError(f"{self.address}: the robot has not been identified. Connect first.")
        unit = self.model.speed_unit
        left, right = self.model.saturate(left, right)
        units = round(left / unit), round(right / unit)
        self._driven |= any(units)
        self._send(*units)
        return units[0] * unit, units[1] * unit

    def halt(self) -> None:
        """Send zero once. Needs no `connect`: zero means the same in every dialect and scale."""
        self._send(0, 0)

    def stop(self, timeout: float = STOP_TIMEOUT) -> None:
        """Send zero until the encoders rest, or raise. Needs no `connect`.

        An acknowledgement alone proves nothing: it may be a late one for an earlier speed.
        """
        deadline = time.monotonic() + timeout
        before = None
        while True:
            try:
                self.halt()
                travel = self.travel()
            except HardwareError as error:
                cause = str(error).removeprefix(f"{self.address}: ")
            else:
                if before is not None and math.dist(before, travel) <= REST_TRAVEL:
                    self._driven = False
                    return
                before = travel
                cause = "The encoders were not seen to rest."
            if time.monotonic() >= deadline:
                raise HardwareError(
                    f"{self.address}: the wheels may still be turning; stop the robot by hand. ({cause})"
                )
            time.sleep(REST_INTERVAL)

    def rest(self) -> None:
        """`stop`, if this link has driven the wheels since they were last seen to rest."""
        if self._driven:
            self.stop()

    def travel(self) -> tuple[float, float]:
        """How far each wheel has rolled since this link first asked."""
        ticks = self._ticks()
        self._origin = self._origin or ticks
        left, right = (  # the counters have 32 bits
            ((now - first + 2**31) % 2**32 - 2**31) * self.model.tick
            for now, first in zip(ticks, self._origin, strict=True)
        )
        return left, right

    def round_trip(self) -> float:
        """Seconds for one reading of the encoders."""
        start = time.perf_counter()
        self._ticks()
        return time.perf_counter() - start

    def disconnect(self) -> None:
        """Let go of the port and leave the wheels as they are."""
        self._channel.close()

    def close(self) -> None:
        """Stop the wheels if this link has driven them, and let go of the port even if that fails."""
        try:
            self.rest()
        finally:
            self.disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _insist(self, request: bytes, reply: bytes) -> re.Match[bytes]:
        for _ in range(ATTEMPTS - 1):
            try:
                return self._channel.ask(request, reply)
            except HardwareError:
                continue
        return self._channel.ask(request, reply)

    @abstractmethod
    def battery(self) -> float | None:
        """Volts, or None where the protocol cannot ask."""

    @abstractmethod
    def _identify(self) -> str: ...

    @abstractmethod
    def _send(self, left: int, right: int) -> None: ...

    @abstractmethod
    def _ticks(self) -> tuple[int, int]: ...


class GritsLink(WheelLink):
    """The GRITS lab's k3driver. On the wire the right wheel comes first."""

    _DATA = b"$K3DRV,REQ,DATA", rb"\$K3DRV,RES,DATA,IR,11,(?:-?\d+,){11}ENC,2,%b,%b" % (_INTEGER, _INTEGER)

    def __init__(self, address: Address, model: Model, timeout: float) -> None:
        super().__init__(address, model, timeout)
        self.watchdog = None if address.port == GRITS_DATA_PORT else GRITS_WATCHDOG

    def battery(self) -> None:
        return None

    def _identify(self) -> str:
        # Not INIT: that zeroes the encoders, and a reconnection would lose the travel so far.
        self._insist(*self._DATA)
        return "Khepera III, GRITS driver"

    def _send(self, left: int, right: int) -> None:
        self._channel.ask(b"$K3DRV,REQ,CTRL,%d,%d" % (right, left), rb"\$K3DRV,(?:CTRL,RES|RES,CTRL)")

    def _ticks(self) -> tuple[int, int]:
        match = self._channel.ask(*self._DATA)
        return int(match[2]), int(match[1])


class KTeamLink(WheelLink):
    """K-Team's ASCII protocol. It relies only on B, D, R and V, which every known server has."""

    def __init__(self, address: Address, model: Model, timeout: float, firmware: int | None) -> None:
        super().__init__(address, model, timeout)
        self._firmware = firmware
        self._third = model.name == "khepera3"

    def battery(self) -> float:
        if not self._third:
            return int(self._insist(b"V,0", rb"v,(\d{1,5})")[1]) / 1000
        # Whole volts, then tenths of a millivolt, as EPFL's Khepera III toolbox reads the same two words.
        match = self._insist(b"V,0", rb"v,(\d{1,2}),(\d{1,4})")
        return int(match[1]) + int(match[2]) / 10000

    def _identify(self) -> str:
        # Each model acknowledges the other's speeds and then drives wrongly, so only B can tell them apart.
        match = self._insist(b"B", rb"b,(\d{1,5}|[A-Z]),(\d{1,5})")
        major = match[1].decode()
        version = f"{match[1].decode()}.{match[2].decode()}"
        found = "khepera3" if major.isdigit() else "khepera4"
        if found != self.model.name:
            raise HardwareError(
                f"{self.address}: the robot is a {found} (firmware {version}), not a {self.model.name}. "
                "Correct the model or the address."
            )
        if self._third:
            model = find_model(found, int(major))
            if self._firmware is not None and model != self.model:
                raise HardwareError(
                    f"{self.address}: the robot has firmware {version}, whose speed scale is not that of "
                    f"firmware {self._firmware}. Correct the firmware or the address."
                )
            self.model = model
            self._firmware = int(major)
            return f"Khepera III, firmware {version}"
        if self._channel.address.kind == "tcp":
            # K-Team's server behind a serial bridge knows E and has no watchdog. The third-party one
            # answers "?", has a watchdog, and makes up its version.
            third_party = self._insist(b"E", rb"e,.*|\?")[0] == b"?"
            self.watchdog = TCP_WATCHDOG if third_party else None
            if third_party:
                return "Khepera IV, third-party TCP server"
        return f"Khepera IV, firmware {version}"

    def _send(self, left: int, right: int) -> None:
        self._channel.ask((b"D,l%d,l%d" if self._third else b"D,%d,%d") % (left, right), b"d")

    def _ticks(self) -> tuple[int, int]:
        match = self._channel.ask(b"R", b"r,%b,%b" % (_INTEGER, _INTEGER))
        return int(match[1]), int(match[2])


def wheel_link(address: str, model: str, firmware: int | None = None, *, timeout: float | None = None) -> WheelLink:
    """Check the settings and make the link, with no I/O. `firmware` is a Khepera III's major version."""
    place = parse_address(address)
    row = find_model(model, firmware)
    if place.kind != "udp":
        return KTeamLink(place, row, timeout or STREAM_TIMEOUT, firmware)
    if model != "khepera3":
        raise HardwareError(f"{address}: only a khepera3 speaks UDP. Use tcp://host:port or a serial port.")
    if firmware is None:
        raise HardwareError(
            f"{address}: the firmware cannot be asked over UDP, and its speed scales differ by half. "
            "Set firmware to the robot's major version, such as 2 or 3."
        )
    return GritsLink(place, row, timeout or UDP_TIMEOUT)
