# Waypoints that are closer together than the robot's look-ahead distance.
model: turtlebot3-burger
safety_distance: 0.3
tolerance: 0.01
robots:
  - {id: 1, start: [0, 0, 0], waypoints: [[1, 0], [1.03, 0.04], [0.98, 0.06], [0.97, 0.02]]}
duration: 90
