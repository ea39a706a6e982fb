# The robot moves five tolerances in a tick.
safety_distance: 0.5
limits: {speed: 1.0, acceleration: 1.0}
rate: 10
tolerance: 0.02
robots:
  - {id: 1, start: [0, 0], waypoints: [[3, 0], [6, 0], [9, 0], [12, 0]]}
duration: 120
