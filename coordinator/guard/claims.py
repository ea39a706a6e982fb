"""A robot's claim: all the floor that it may yet cover, whatever becomes of the messages.

A claim is a convex hull. Its first point is the robot's position, and its second the stop point.
"""

import math

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, Records, kernel
from ...transport.wire.motion import EXTENT
from ..geometry.hulls import Hulls, shortest_vector

MAX_UNACKNOWLEDGED = 32  # commands. At this bound the last one is repeated.
RING = MAX_UNACKNOWLEDGED + 1
MOST_POINTS = MAX_UNACKNOWLEDGED + 3  # with the position, the stop point and the limit that the robot holds
# `sent[i, seq % RING]` is what robot i was sent in command seq, in these columns. A pace of zero means no limit.
LIMIT_X, LIMIT_Y, PACE, TIME = range(4)
# m. A robot reported farther than this from its claim has been moved by something else.
STRAY = 1e-6


@kernel
def extend(claims: Hulls, i: int, x: float, y: float) -> None:
    claims.points[i, claims.size[i], 0] = x
    claims.points[i, claims.size[i], 1] = y
    claims.size[i] += 1


@kernel
def renew(claims: Hulls, rows: Ints, states: Records, newest: Ints, sent: Floats, coast: Floats) -> None:
    """Make these robots' claims anew from their states, and from every limit that they have yet to acknowledge.
    `newest` is the last command that each was sent."""
    for i in rows:
        state = states[i]
        claims.size[i] = 0
        extend(claims, i, state.x, state.y)
        extend(claims, i, state.x + coast[i] * state.vx, state.y + coast[i] * state.vy)
        if not math.isnan(state.limit_x):
            extend(claims, i, state.limit_x, state.limit_y)
        for seq in range(int(state.ack) + 1, newest[i] + 1):
            command = sent[i, seq % RING]
            if command[PACE] > 0:
                extend(claims, i, command[LIMIT_X], command[LIMIT_Y])


@kernel
def distance_from_claim(claims: Hulls, i: int, place: Floats) -> float:
    """Zero if the robot has no claim yet. The `place` is a hull of one point."""
    if not claims.size[i]:
        return 0.0
    x, y = shortest_vector(place, 0, 1, claims.points, i, claims.size[i])
    return math.sqrt(x * x + y * y)


@kernel
def have_strayed(claims: Hulls, rows: Ints, states: Records) -> Mask:
    """Which robots, of those in `rows`, report a position outside their claims."""
    strayed = np.zeros(len(states), np.bool_)
    place = np.empty((1, 1, 2))
    for i in rows:
        place[0, 0, 0] = states[i].x
        place[0, 0, 1] = states[i].y
        strayed[i] = distance_from_claim(claims, i, place) > STRAY
    return strayed


@kernel
def unusable_row(states: Floats) -> int:
    """A row with a number that is not finite or is too large to be trusted to a nanometre, or −1."""
    for i in range(len(states)):
        for number in states[i]:
            if not abs(number) <= EXTENT:
                return i
    return -1


def claims_at(p: Floats, v: Floats, coast: Floats) -> Hulls:
    """The claims of robots that hold no limit."""
    return Hulls(*hulls_at(p, v, coast))


def claims_at_rest(p: Floats) -> Hulls:
    return claims_at(p, np.zeros(p.shape), np.zeros(len(p)))


@kernel
def hulls_at(p: Floats, v: Floats, coast: Floats) -> tuple[Floats, Ints]:
    points = np.empty((len(p), 2, 2))
    for i in range(len(p)):
        for axis in range(2):
            points[i, 0, axis] = p[i, axis]
            points[i, 1, axis] = p[i, axis] + coast[i] * v[i, axis]
    return points, np.full(len(p), 2, np.int64)


@kernel
def extent_of(claims: Hulls) -> float:
    """The farthest that a point of any claim is from that claim's stop point."""
    points, size = claims
    most = 0.0
    for i in range(len(size)):
        for k in range(size[i]):
            most = max(most, (points[i, k, 0] - points[i, 1, 0]) ** 2 + (points[i, k, 1] - points[i, 1, 1]) ** 2)
    return math.sqrt(most)
