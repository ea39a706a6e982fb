"""Between a twist, which is a forward speed and a turn rate, and the velocity of the point ahead of the axle."""

import cmath

from .wire.motion import Drive, Vector


def twist_of(velocity: Vector, yaw: float, look_ahead: float) -> Vector:
    own = complex(*velocity) * cmath.rect(1.0, -yaw)
    return own.real, own.imag / look_ahead


def velocity_for(twist: Vector, velocity: Vector, yaw: float, drive: Drive, lag: float) -> Vector:
    """The request w, for the acceleration k(w − v), under which a robot's twist tends to this one at the rate k.

    It has the centripetal part that turns the point's `velocity` with the robot. Without that a robot would spiral
    outwards, and one that backs would swing round. It is meant for the heading that the robot has when it takes effect,
    after a round trip of `lag`. A twist that is too fast keeps its curve.
    """
    _, turn_rate = twist_of(velocity, yaw, drive.look_ahead)
    wanted = complex(twist[0], twist[1] * drive.look_ahead) * cmath.rect(1.0, yaw)
    wanted /= max(abs(wanted) / drive.speed, 1.0)
    centripetal = 1j * turn_rate * complex(*velocity)
    request = (wanted + centripetal / drive.gain) * cmath.rect(1.0, turn_rate * lag)
    return request.real, request.imag
