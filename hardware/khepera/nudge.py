"""Small moves of one robot, and what the cameras' view of them says of its set-up."""

import cmath
import math
import socket
import statistics
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...transport.signals import suspending_within
from ..poses.source import Body, Pose, PoseSource
from ..poses.tracker import flaw
from .pump import WheelPump
from .wheels import WheelLink

DISTANCE = 0.06  # m of each move
TURN = 0.6  # rad
LEG_TIME = 0.8  # s
REACH = 2 * DISTANCE  # m that a robot with a wrong scale may cover
LOOK_TIME = 0.25  # s of frames that are averaged, at least
LOOK_FRAMES = 30  # and at least so many
LOOK_TIMEOUT = 2.0  # s
CONNECT_TIME = 3.0  # s
STEP = 0.02  # s between wheel commands
# Each is over five deviations of what 5 mm of noise leaves in a measured move.
SCALE_TOLERANCE = 0.12  # a share
HEADING_TOLERANCE = 0.15  # rad
MOVED = 0.015  # m


class Sight(NamedTuple):
    """A body at rest, averaged over the frames in which it was tracked."""

    place: complex
    yaw: float
    noise: float  # m on each axis
    tracked: float  # the share of frames
    rate: float  # frames a second


def look(source: PoseSource) -> dict[Body, Sight]:
    """Leaves out the bodies that no frame showed."""
    source.read()
    start = time.monotonic()
    frames = list[dict[Body, Pose]]()
    while (elapsed := time.monotonic() - start) < (LOOK_TIME if len(frames) >= LOOK_FRAMES else LOOK_TIMEOUT):
        if frame := source.read(STEP):
            frames.append(frame)
    sights = {}
    for body in frames[0] if frames else ():
        if poses := [frame[body] for frame in frames if not flaw(frame[body])]:
            places = [complex(pose.x, pose.y) for pose in poses]
            mean = sum(places) / len(places)
            noise = math.sqrt(statistics.fmean(abs(place - mean) ** 2 for place in places) / 2)
            yaw = cmath.phase(sum(cmath.rect(1, pose.yaw) for pose in poses))
            sights[body] = Sight(
                place=mean, yaw=yaw, noise=noise, tracked=len(poses) / len(frames), rate=len(frames) / elapsed
            )
    return sights


class Suspended(Exception):
    """The process stood still, so the moves are spoilt and the floor may have changed."""


def nudge(
    link: WheelLink, source: PoseSource, pulse: socket.socket | None, thawed: Callable[[], object]
) -> list[dict[Body, Sight]]:
    """What is seen at first, after a move forward, after one back, and after a turn to the left, which is undone.
    Nothing more moves once `thawed` is true."""

    def move(left: float, right: float) -> None:
        """Roll each wheel so far, and come to rest."""
        pump = WheelPump(link, pulse=pulse)
        with suspending_within(pump.at_rest), pump:
            pump.wait(CONNECT_TIME)
            end = time.monotonic() + LEG_TIME
            while not thawed() and (remaining := end - time.monotonic()) > 0:
                pump.drive(left / LEG_TIME, right / LEG_TIME)
                time.sleep(min(STEP, remaining))
        if thawed():
            raise Suspended

    arc = TURN * link.model.wheel_base / 2
    views = [look(source)]
    for left, right in (DISTANCE, DISTANCE), (-DISTANCE, -DISTANCE), (-arc, arc):
        move(left, right)
        views.append(look(source))
    move(arc, -arc)
    return views


def mistakes(views: list[dict[Body, Sight]], own: Body, offset_of: Callable[[Body], float]) -> Iterator[str]:
    """What a nudge shows to be wrong. `offset_of` gives the heading offset that is set for a body."""
    moves = {body: abs(views[1][body].place - views[0][body].place) for body in set(views[0]).intersection(*views)}
    body = max(moves, key=lambda body: moves[body], default=own)
    if moves.get(body, 0.0) < MOVED:
        yield "no tracked body moved with it. Check that its wheels turn on the floor, and its `body`."
        return
    if body != own:
        yield f"mixed-up bodies: body {body} moved with it, not body {own}. Set its `body` to {body}."
    first, out, back, turned = (view[body] for view in views)
    if math.remainder(turned.yaw - back.yaw, math.tau) < 0:
        yield "swapped wheels: told to turn left, it turned right. Check the motors' wiring and the robot's server."
    # A late command spoils one leg; a wrong scale shows in both.
    scale = min((abs(out.place - end.place) / DISTANCE for end in (first, back)), key=lambda scale: abs(scale - 1))
    if abs(scale - 1) > SCALE_TOLERANCE:
        yield f"wrong speed scale: it drove {scale:.2f} times as far as it was told. Check `model` and `firmware`."
    offset = math.remainder(cmath.phase(2 * out.place - first.place - back.place) - first.yaw, math.tau)
    if abs(error := math.remainder(offset - offset_of(body), math.tau)) > HEADING_TOLERANCE:
        yield (
            f"wrong heading: it drove {math.degrees(error):+.0f}° from where its body points. "
            f"Set its `heading_offset` to {offset:.2f}, or check motion_capture.up."
        )
