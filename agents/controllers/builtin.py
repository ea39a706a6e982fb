"""The controllers that come with nearfar."""

import math
import random

from ...transport.twist import twist_of, velocity_for
from ...transport.wire.motion import Drive, Vector
from ..config import Hostile, RobotConfig
from ..mailbox import Peer
from .contract import Observation

# 1/s. A robot that seeks a waypoint is stiffer than one that holds its place, so the holder yields.
SEEK_GAIN = 4.0
HOLD_GAIN = 1.0
# rad of phase that a gain may lose to the round trip; a loop with more starts to ring.
PHASE_BUDGET = 0.7
TURN_RATE = 2.0  # rad/s, at most, on the spot; the guard's limits are straight, so a faster turn cuts its circle


def towards(
    target: Vector, gain: float, centre: Vector, velocity: Vector, lag: float, speed: float, coast: float, dt: float
) -> Vector:
    """The velocity that takes the stop point to a target."""
    gain *= min(1.0, PHASE_BUDGET / (lag + dt) / SEEK_GAIN)
    ex = target[0] - centre[0] - coast * velocity[0]
    ey = target[1] - centre[1] - coast * velocity[1]
    distance = math.sqrt(ex * ex + ey * ey)
    if gain * distance > speed:
        gain = speed / distance
    return gain * ex, gain * ey


def to_waypoint(
    place: Vector,
    seeking: bool,
    passing: bool,
    centre: Vector,
    velocity: Vector,
    lag: float,
    speed: float,
    coast: float,
    dt: float,
) -> Vector:
    """The default controller. It takes only numbers, so that a simulation can compile it."""
    x, y = place
    vx, vy = velocity
    way_x = x - centre[0]
    way_y = y - centre[1]
    distance = math.sqrt(way_x * way_x + way_y * way_y)
    size = distance * math.sqrt(vx * vx + vy * vy)
    if passing and size > 0:
        # It aims beyond the waypoint, and so does not brake; but only while it heads there, or it could orbit.
        heading = max((way_x * vx + way_y * vy) / size, 0.0)
        braking = speed * (coast + 1 / SEEK_GAIN)  # m before a goal at which it begins to slow down
        beyond = braking * (heading * heading) * (heading * heading) / distance
        x += beyond * way_x
        y += beyond * way_y
    return towards((x, y), SEEK_GAIN if seeking else HOLD_GAIN, centre, velocity, lag, speed, coast, dt)


def _steer(drive: Drive, seen: Observation, target: Vector) -> Vector:
    return towards(target, HOLD_GAIN, seen.centre, seen.velocity, seen.lag, drive.speed, drive.coast, drive.dt)


def waypoints(drive: Drive, seen: Observation) -> Vector:
    goal = seen.planner_goal
    if not goal:  # a script drives it
        return 0.0, 0.0
    seeking = seen.goal is not None
    limits = drive.speed, drive.coast, drive.dt
    return to_waypoint(goal.place, seeking, goal.passing, seen.centre, seen.velocity, seen.lag, *limits)


def face(drive: Drive, seen: Observation, yaw: float, place: Vector, heading: float) -> Vector:
    """Turn a wheeled robot on the spot. It rolls only to keep abreast of its place."""
    speed, turn_rate = twist_of(seen.velocity, yaw, drive.look_ahead)
    delay = seen.lag + drive.dt
    most_gain = PHASE_BUDGET / delay / 2
    gain = min(SEEK_GAIN, most_gain)
    ahead = (place[0] - seen.centre[0]) * math.cos(yaw) + (place[1] - seen.centre[1]) * math.sin(yaw)
    angle = math.remainder(heading - yaw, math.tau) - drive.coast * turn_rate
    most = min(TURN_RATE, most_gain)
    twist = min(gain, HOLD_GAIN) * (ahead - drive.coast * speed), min(max(gain * angle, -most), most)
    return velocity_for(twist, seen.velocity, yaw, drive, seen.lag)


def consensus(config: RobotConfig, slots: dict[str, Vector], seen: Observation) -> Vector:
    own = slots.get(config.name, (0.0, 0.0))
    places = [
        [n.position[axis] + own[axis] - slots.get(n.robot, own)[axis] for axis in (0, 1)]
        for n in seen.neighbours
        if not slots or n.robot in slots
    ]
    if not places:
        return 0.0, 0.0
    x, y = (sum(column) / len(places) for column in zip(*places, strict=True))
    return _steer(config.drive, seen, (x, y))


def laplacian(config: RobotConfig, slots: dict[str, Vector], seen: Observation) -> Vector:
    """Consensus over a graph: ẋ = −Lx, where x is a robot's stop point less its slot."""
    coast = config.drive.coast

    def state(robot: str, position: Vector, velocity: Vector) -> complex:
        return complex(*position) + coast * complex(*velocity) - complex(*slots.get(robot, (0.0, 0.0)))

    own = state(config.name, seen.centre, seen.velocity)
    peers = [n for n in seen.neighbours if isinstance(n, Peer) and (not slots or n.robot in slots)]
    pull = sum((n.weight * (state(n.robot, n.position, n.velocity) - own) for n in peers), 0j)
    gain = sum(abs(n.weight) for n in peers)
    pull /= max(gain * (seen.lag + config.drive.dt) / PHASE_BUDGET, abs(pull) / config.drive.speed, 1.0)
    return pull.real, pull.imag


def follower(drive: Drive, leader: str, offset: Vector, seen: Observation) -> Vector:
    for neighbour in seen.neighbours:
        if neighbour.robot == leader:
            x, y = neighbour.position
            vx, vy = neighbour.velocity
            wx, wy = _steer(drive, seen, (x + offset[0] + drive.coast * vx, y + offset[1] + drive.coast * vy))
            return wx + vx, wy + vy
    return 0.0, 0.0


def adversary(config: RobotConfig, hostile: Hostile, seen: Observation) -> Vector:
    speed = config.drive.speed
    x = seen.centre[0] - hostile.centre[0]
    y = seen.centre[1] - hostile.centre[1]
    angle = math.atan2(y, x)
    size = speed
    if hostile.style == "ram":
        angle += math.pi
    elif hostile.style != "scatter":
        period = 0.1 if hostile.style == "wild" else 1.5
        rng = random.Random(f"{config.seed} {config.name} {seen.t // period}")
        angle = rng.uniform(0, math.tau)
        if hostile.style == "wild":
            size = rng.choice((speed, speed, 1e3, 1e300, math.inf, math.nan))
    return size * math.cos(angle), size * math.sin(angle)
