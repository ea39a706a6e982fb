"""The test moves of `nearfar doctor --nudge`, and the mistakes in a robot's set-up that they show."""

import cmath
import math
import socket
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...transport.processes.signals import suspending_within
from ..poses.averaging import MeanPose
from ..poses.source import WRONG_UP, BodyId
from ..poses.tracker import MOST_TILT
from .link import WheelLink
from .sender import SpeedSender

DISTANCE = 0.06  # m of each move
TURN = 0.6  # rad
LEG_TIME = 0.8  # s, unless the robot is too slow for that
REACH = 2 * DISTANCE  # m that a robot with a wrong scale may cover
SPIN = 0.4  # rad/s while a watchdog is timed; each wheel is then well above its dead band
CONNECT_TIME = 3.0  # s
STEP = 0.02  # s between wheel commands
# Each is over five deviations of what 5 mm of noise leaves in a measured move.
SCALE_TOLERANCE = 0.12  # a share
HEADING_TOLERANCE = 0.15  # rad
LEAST_MOVE = 0.015  # m


class Suspended(Exception):
    """The process was suspended, so the measurements are void and other robots may have moved."""


@dataclass(frozen=True)
class Mover:
    """Drives one robot open loop. It moves no more once `was_suspended` is true."""

    link: WheelLink
    heartbeat: socket.socket | None  # to its supervisor
    was_suspended: Callable[[], object]

    def roll(self, left: float, right: float) -> None:
        """Roll each wheel by so many metres, and come to rest."""
        seconds = max(LEG_TIME, self.link.model.effort(left, right))
        speed = abs(left + right) / 2 / seconds
        if speed and (step := self.link.model.speed_step):  # whole steps, since rounding would change the distance
            seconds *= speed / (max(speed // step, 1) * step)
        self.hold(left / seconds, right / seconds, seconds, once=False)

    def turn(self, angle: float) -> None:
        arc = angle * self.link.model.wheel_base / 2
        self.roll(-arc, arc)

    def hold(self, left: float, right: float, seconds: float, once: bool) -> None:
        """Drive at these speeds for so long, and come to rest. With `once`, send them once and then fall silent."""
        sender = SpeedSender(self.link, once=once, heartbeat=self.heartbeat)
        with suspending_within(sender.at_rest), sender:
            sender.wait(CONNECT_TIME)
            end = time.monotonic() + seconds
            while not self.was_suspended() and (remaining := end - time.monotonic()) > 0:
                sender.drive(left, right)
                time.sleep(min(STEP, remaining))
        if self.was_suspended():
            raise Suspended


def time_watchdog(mover: Mover, heading: Callable[[], float], longest: float) -> float:
    """The seconds for which the robot goes on turning after one command, up to `longest`. The turn is undone.

    A motor's lag loses as much angle at the start as it adds at the end, so the angle is the rate times the time.
    """
    model = mover.link.model
    left, right = model.saturate(-SPIN * model.wheel_base / 2, SPIN * model.wheel_base / 2)
    before = heading()
    mover.hold(left, right, longest, once=True)
    angle = abs(math.remainder(heading() - before, math.tau))
    mover.turn(-angle)
    return angle * model.wheel_base / (right - left)


def nudge(mover: Mover, measure: Callable[[], dict[BodyId, MeanPose]]) -> list[dict[BodyId, MeanPose]]:
    """The poses at first, after a move forward, after one back, and after a turn to the left, which is undone."""
    samples = [measure()]
    for distance in (DISTANCE, -DISTANCE):
        mover.roll(distance, distance)
        samples.append(measure())
    mover.turn(TURN)
    samples.append(measure())
    mover.turn(-TURN)
    return samples


def mistakes(samples: list[dict[BodyId, MeanPose]], own: BodyId, heading_offset: float) -> Iterator[str]:
    """What a nudge shows to be wrong with a robot that is set up with this body and offset."""
    if any(pose.tilt > MOST_TILT for sample in samples for pose in sample.values()):
        # Nothing else can be read from such poses, and any other hint would mislead.
        yield f"wrong up axis: its body tipped over when it turned. {WRONG_UP}."
        return
    always_tracked = set(samples[0]).intersection(*samples)
    moves = {body: abs(samples[1][body].place - samples[0][body].place) for body in always_tracked}
    body = max(moves, key=lambda body: moves[body], default=own)
    if moves.get(body, 0.0) < LEAST_MOVE:
        yield "no tracked body moved with it. Check that its wheels turn on the floor, and its `body`."
        return
    if body != own:
        yield f"mixed-up bodies: body {body} moved with it, not body {own}. Set its `body` to {body}."
    first, out, back, turned = (sample[body] for sample in samples)
    if math.remainder(turned.yaw - back.yaw, math.tau) < 0:
        yield "swapped wheels: told to turn left, it turned right. Check the motors' wiring and the robot's server."
    # A late command spoils one leg; a wrong scale shows in both.
    scale = min((abs(out.place - end.place) / DISTANCE for end in (first, back)), key=lambda scale: abs(scale - 1))
    if abs(scale - 1) > SCALE_TOLERANCE:
        yield f"wrong speed scale: it drove {scale:.2f} times as far as it was told. Check `model` and `firmware`."
    offset = math.remainder(cmath.phase(2 * out.place - first.place - back.place) - first.yaw, math.tau)
    if abs(error := math.remainder(offset - heading_offset, math.tau)) > HEADING_TOLERANCE:
        yield (
            f"wrong heading: it drove {math.degrees(error):+.0f}° from where its body points. "
            f"Set its `heading_offset` to {offset:.2f}."
        )
