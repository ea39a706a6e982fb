"""Robots that many labs have, by their makers' descriptions and firmware. Radii are about the middle of the axle."""

from ..wheels.chassis import Chassis

PRESETS = {
    chassis.name: chassis
    for chassis in (
        # Its firmware clamps the speed below the advertised 0.22 m/s. The radius is to a corner of its box.
        Chassis(
            name="turtlebot3-burger",
            wheel_base=0.16,
            body_radius=0.124,
            top_speed=0.211,
            top_turn_rate=2.63,
            speed_step=0.01,
        ),
        Chassis(
            name="turtlebot3-waffle",
            wheel_base=0.287,
            body_radius=0.238,
            top_speed=0.26,
            top_turn_rate=1.82,
            speed_step=0.01,
        ),
        Chassis(
            name="turtlebot4",
            wheel_base=0.233,
            body_radius=0.171,
            top_speed=0.306,
            top_turn_rate=1.9,
            top_acceleration=0.9,
        ),
    )
}
