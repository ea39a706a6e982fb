"""The host's side of the open link."""

import math
import secrets
import selectors
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...transport.sockets.links import Endpoint
from ...transport.sockets.names import lookup_of
from ..channel import Address
from ..errors import HardwareError, PacketError
from ..wheels.chassis import Chassis
from ..wheels.link import WheelLink
from . import packets
from .packets import Command, Report

LEASE = 0.25  # s; a dozen commands in a row must be lost before a robot stops for want of one
FRESH = 0.1  # s after which a report leaves too little of a lease that counts from it
RESEND = 0.02  # s between repeats of an unanswered datagram
TIMEOUT = 0.15  # s for an answer; a query and then a command, on the slowest link that can steer
CONNECT_TIMEOUTS = 3  # times `TIMEOUT`; outside the control loop a short delay should not be an error
OLDEST_HEADING = 1.0  # s; over twice the age of a pose at the lowest `pose_rate` and the longest `pose_delay`
KEY_SIZES = range(32, 65)  # characters; HMAC would hash a longer one first, which a small server may not
READ_SIZE = 256  # bytes; more than a report, so that a longer datagram shows
_MAKE_KEY = "Make one with `openssl rand -hex 32 > FILE`, and give it to the host and the robot."
_MEND = "Check the address, that the robot's server runs, and that both sides have the same key."


class Heard(NamedTuple):
    """A report, with monotonic times."""

    report: Report
    asked: float
    arrived: float


class OpenLink(WheelLink):
    """`key` is the key file's path. It is read when it is first needed, on the machine that drives."""

    def __init__(self, address: Address, model: Chassis, key: str | None) -> None:
        if not key and not Endpoint(address.host, address.port).on_loopback:
            raise HardwareError(f"{address.text}: off loopback the open link needs a `key` file. {_MAKE_KEY}")
        super().__init__(address, model)
        self.watchdog = LEASE
        self.heard: Heard | None = None  # replaced whole, so another thread may read it
        self._place = address
        self._key_file = key
        self._key = b""
        self._socket: socket.socket | None = None
        self._identified = False
        self._sequence = 0

    @property
    def connected(self) -> bool:
        return self._identified

    def connect(self) -> str:
        self._identified = False
        self._ask(None, CONNECT_TIMEOUTS)
        self._identified = True
        return f"{self.model.name} on the open link, {'with a key' if self._key_file else 'with no key'},"

    def halt(self) -> None:
        self._ask((0.0, 0.0))

    def poll(self) -> None:
        """Every report has the pose already."""

    def heading(self) -> float | None:
        report = self._ask(None).report
        if not (report.poses and report.age / 1000 < OLDEST_HEADING and math.isfinite(report.yaw)):
            return None
        time.sleep(report.age / 1000 + FRESH)  # for a pose that was measured after this was asked
        return self._ask(None).report.yaw

    def round_trip(self) -> float:
        heard = self._ask(None)
        return heard.arrived - heard.asked

    def is_driven(self) -> bool:
        first = self._ask(None).report
        time.sleep(FRESH)
        second = self._ask(None).report
        return bool(second.moving) or second.sequence != first.sequence

    def disconnect(self) -> None:
        self._identified = False
        if self._socket:
            self._socket.close()
            self._socket = None

    def _drive(self, left: float, right: float) -> tuple[float, float]:
        base = self.model.wheel_base
        step = self.model.speed_step
        speed = _in_steps((left + right) / 2, step)
        turn_rate = _in_steps((right - left) / base, step)
        self._ask((speed, turn_rate))
        return speed - turn_rate * base / 2, speed + turn_rate * base / 2

    def _rest_check(self) -> Callable[[], bool]:
        return lambda: not self._ask(None).report.moving

    def _ask(self, motion: tuple[float, float] | None, timeouts: int = 1) -> Heard:
        """Have the robot obey this speed and turn rate; or, with None, only report."""
        try:
            port = self._socket or self._open()
            with selectors.DefaultSelector() as selector:
                selector.register(port, selectors.EVENT_READ)
                return self._exchange(port, selector, motion, timeouts * TIMEOUT)
        except (OSError, UnicodeError) as error:
            self.disconnect()
            raise HardwareError(f"{self.address}: {error}. {_MEND}") from error

    def _open(self) -> socket.socket:
        if self._key_file and not self._key:
            self._key = _read_key(self._key_file)
        family = socket.AF_INET6 if ":" in self._place.host else socket.AF_INET
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.connect((lookup_of(self._place.host).wait(), self._place.port))
        self._socket.setblocking(False)
        return self._socket

    def _exchange(
        self, port: socket.socket, selector: selectors.BaseSelector, motion: tuple[float, float] | None, timeout: float
    ) -> Heard:
        deadline = time.monotonic() + timeout
        sent = dict[int, tuple[Command, float]]()  # by token. A report with any other is late, or replayed
        due = 0.0
        cause = f"no report in {timeout:g} s. {_MEND}"
        while (now := time.monotonic()) < deadline:
            if now >= due:
                command = self._command(motion, now)
                sent[command.token] = (command, now)
                port.send(packets.encode(command, self._key))
                due = now + RESEND
            if not selector.select(min(due, deadline) - now):
                continue
            try:
                report = packets.decode(port.recv(READ_SIZE), self._key)
            except PacketError as error:
                cause = str(error)
                continue
            if report.token not in sent:
                continue
            command, asked = sent.pop(report.token)
            heard = self._note(Heard(report=report, asked=asked, arrived=time.monotonic()))
            if not motion or report.obeys(command):
                return heard
            if command.sequence:
                cause = "it takes no command. See what its server prints, and check that nothing else drives it."
            else:
                due = now
        raise HardwareError(f"{self.address}: {cause}")

    def _command(self, motion: tuple[float, float] | None, now: float) -> Command:
        """A command with a lease that counts from the last report. If that is not fresh, only a query."""
        token = secrets.randbits(64)
        if not motion or not self.heard or now > self.heard.arrived + FRESH:
            return Command(sequence=0, boot=0, token=token, since=0, lease=0, speed=0.0, turn_rate=0.0)
        self._sequence += 1
        return Command(
            sequence=self._sequence,
            boot=self.heard.report.boot,
            token=token,
            since=self.heard.report.clock,
            lease=round(1000 * LEASE),
            speed=motion[0],
            turn_rate=motion[1],
        )

    def _note(self, heard: Heard) -> Heard:
        """Continue from the robot's sequence number, which an earlier process or a supervisor may have raised."""
        same_boot = self.heard and self.heard.report.boot == heard.report.boot
        self._sequence = max(self._sequence if same_boot else 0, heard.report.sequence)
        if self._sequence >= packets.LAST_SEQUENCE:
            raise HardwareError(f"{self.address}: its sequence numbers are used up. Restart the robot's server.")
        self.heard = heard
        return heard


def _in_steps(value: float, step: float | None) -> float:
    """Round to the nearest step, plus a millionth, since a TurtleBot 3 truncates its speeds. Otherwise it
    would stand still under a speed that it has acknowledged, and its poses would seem frozen."""
    return round(value / step) * step * (1 + 1e-6) if step else value


def _read_key(path: str) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            key = file.read(READ_SIZE).strip()
    except (OSError, RuntimeError) as error:
        raise HardwareError(
            f"{path}: the key cannot be read ({getattr(error, 'strerror', error)}). {_MAKE_KEY}"
        ) from None
    if len(key) not in KEY_SIZES or not key.isalnum():
        raise HardwareError(f"{path}: a key is 32 to 64 ASCII letters and digits, and this is not. {_MAKE_KEY}")
    return key
