# Two TurtleBots and a home-made robot change places on the open link, each with poses of another kind.
# For real robots, see docs/reference/open-link.md.
safety_distance: 0.35
limits: {speed: 0.2, acceleration: 0.5}
robots:
  - id: burger
    model: turtlebot3-burger
    hardware: {emulate: open, poses: robot}
    start: [-0.8, 0.0]
    waypoints: [[0.8, 0.0]]
  - id: four
    model: turtlebot4
    hardware: {emulate: open}
    start: [0.8, 0.0, 3.14]
    waypoints: [[-0.8, 0.0]]
  - id: own
    model: {wheel_base: 0.2, body_radius: 0.13, top_speed: 0.4, motor_lag: 0.1}
    hardware: {emulate: open, poses: odometry}
    start: [0.0, -0.8, 1.57]
    waypoints: [[0.0, 0.8]]
