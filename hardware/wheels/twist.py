"""Between a twist, which is a forward speed and a turn rate, and the velocity of the point ahead of the axle."""

import cmath

from ...transport.wire.motion import Vector


def twist_of(velocity: Vector, yaw: float, look_ahead: float) -> Vector:
    own = complex(*velocity) * cmath.rect(1.0, -yaw)
    return own.real, own.imag / look_ahead


def velocity_for(twist: Vector, velocity: Vector, yaw: float, look_ahead: float, gain: float, delay: float) -> Vector:
    """The request w, for the acceleration k(w − v), under which a robot's twist tends to this one at the rate k.

    It has the centripetal part that turns the point's `velocity` with the robot. Without that a robot would spiral
    outwards, and one that backs would swing round. It is meant for the heading that the robot has after `delay`.
    """
    _, turn_rate = twist_of(velocity, yaw, look_ahead)
    wanted = complex(twist[0], twist[1] * look_ahead) * cmath.rect(1.0, yaw)
    centripetal = 1j * turn_rate * complex(*velocity)
    request = (wanted + centripetal / gain) * cmath.rect(1.0, turn_rate * delay)
    return request.real, request.imag
