"""A robot's end of the open link, as docs/open-link.md has it. It is on loopback, so its key is empty."""

import hashlib
import hmac
import math
import secrets
import socket
from functools import partial
from random import Random
from struct import pack, unpack_from

from .body import Body
from .loop import Loop
from .ports import HOST, MAX_REQUEST, Address, Port, offer
from .specs import Pose, Reports

CLOCK_START = 2**32 - 3000  # ms, so that every longer run meets the clock's wrap


def tagged(body: bytes) -> bytes:
    return body + hmac.new(b"", body, hashlib.sha256).digest()[:16]


class OpenEnd(Port):
    def __init__(self, loop: Loop, body: Body, random: Random) -> None:
        super().__init__(loop, body, random)
        self._boot = secrets.token_bytes(8)
        self._sequence = 0
        self._count = 0
        self._measured = 0.0
        self._pose = Pose(x=0.0, y=0.0)
        self._noise = Random(random.random())  # so that the traffic does not change it
        self._socket = self._bind(socket.SOCK_DGRAM, body.spec.port)
        self.address = Address(host=HOST, port=self._socket.getsockname()[1])
        loop.watch(self._socket.fileno(), self._read)
        if reports := body.spec.reports:
            loop.every(reports.rate, partial(self._measure, reports))

    def _measure(self, reports: Reports) -> None:
        now = self._loop.now
        gauss = self._noise.gauss
        x, y, heading = self._body.advance(now)
        heading = gauss(heading + self._body.spec.mistakes.heading, reports.heading_noise)
        seen = Pose(x=gauss(x, reports.noise), y=gauss(y, reports.noise), heading=heading)
        self._loop.at(
            now + reports.latency, partial(self._publish, now, self._body.odometry if reports.odometry else seen)
        )

    def _publish(self, measured: float, pose: Pose) -> None:
        self._count += 1
        self._measured = measured
        self._pose = pose

    def _read(self) -> None:
        data, sender = self._socket.recvfrom(MAX_REQUEST)
        if not self._hears() or data[:4] != b"NFC1" or len(data) != 56 or data != tagged(data[:40]):
            return
        now = self._loop.now
        body = self._body
        clock = (CLOCK_START + int(1000 * now)) % 2**32
        (sequence,) = unpack_from("<I", data, 4)
        since, lease, speed, turn_rate = unpack_from("<2I2f", data, 24)
        if data[8:16] == self._boot and sequence > self._sequence:
            self._sequence = sequence
            left = (lease - (clock - since) % 2**32) / 1000
            if left > 0 and math.isfinite(speed + turn_rate):
                body.set_motion(speed, turn_rate)
                body.watchdog = now + left
            else:
                body.set_speeds(0, 0)
        age = min(round(1000 * (now - self._measured)), 0xFFFF)
        report = b"NFR1" + pack("<I", self._sequence) + self._boot + data[16:24]
        report += pack("<2I2H3f", clock, self._count, age, body.is_moving(), *self._pose)
        send = partial(offer, lambda reply: self._socket.sendto(reply, sender), self._garbled(tagged(report)))
        self._loop.at(now + body.spec.reply_delay, send)
