"""A robot's server for the open link, by docs/reference/open-link.md. It is on loopback, so its key is empty."""

import hmac
import math
import secrets
from functools import partial
from random import Random
from struct import pack, unpack_from

from .body import Body
from .loop import Loop
from .specs import Pose, Reports

CLOCK_START = 2**32 - 3000  # ms, so that every longer run meets the clock's wrap


def tagged(body: bytes) -> bytes:
    return body + hmac.digest(b"", body, "sha256")[:16]


class OpenLinkServer:
    def __init__(self, loop: Loop, body: Body, random: Random) -> None:
        self._loop = loop
        self._body = body
        self._boot = secrets.token_bytes(8)
        self._sequence = 0
        self._count = 0
        self._measured = 0.0
        self._pose = Pose(x=0.0, y=0.0)
        self._noise = Random(random.random())  # so that the traffic does not change it
        if reports := body.spec.reports:
            loop.every(reports.rate, partial(self._measure, reports))

    def _measure(self, reports: Reports) -> None:
        now = self._loop.now
        gauss = self._noise.gauss
        x, y, heading = self._body.advance(now)
        heading = gauss(heading + self._body.spec.mistakes.heading, reports.heading_noise)
        seen = Pose(x=gauss(x, reports.noise), y=gauss(y, reports.noise), heading=heading)
        pose = self._body.odometry if reports.odometry else seen
        self._loop.at(now + reports.latency, partial(self._publish, now, pose))

    def _publish(self, measured: float, pose: Pose) -> None:
        self._count += 1
        self._measured = measured
        self._pose = pose

    def __call__(self, data: bytes) -> bytes | None:
        if data[:4] != b"NFC1" or len(data) != 56 or data != tagged(data[:40]):
            return None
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
        return tagged(report)
