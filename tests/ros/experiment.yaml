# The paper's second experiment at twice its size, on the robots of burgers.py.
connectivity:
  distance: 1.2
  rule: 2--3 and (1--2 or 1--3) and (4--2 or 4--3)
safety_distance: 0.3
tolerance: 0.1
limits: {speed: 0.2, acceleration: 0.5}
duration: 150
model: turtlebot3-burger
faults: [{at: 2, for: 1, kill: 1}]
robots:
  - id: 1
    hardware: {address: "open://127.0.0.1:5761", key: robots.key, poses: odometry}
    start: [-1.1, 0.5, 0]
    waypoints: [[1.1, -0.5], [-0.6, 1.1], [2.6, 1.4]]
  - id: 2
    hardware: {address: "open://127.0.0.1:5762", key: robots.key, poses: robot}
    start: [-0.4, 0.0, 0]
    waypoints: [[0.4, 0.0], [0.0, -0.4], [-0.6, 0.2]]
  - id: 3
    hardware: {address: "open://127.0.0.1:5763", key: robots.key, poses: robot}
    start: [0.4, 0.0, 3.14]
    waypoints: [[-0.4, 0.0], [0.0, 0.4], [-0.2, -0.5]]
  - id: 4
    hardware: {address: "open://127.0.0.1:5764", key: robots.key, poses: odometry}
    start: [1.1, -0.5, 3.14]
    waypoints: [[-1.1, 0.5], [0.6, -1.1], [-1.1, -0.5]]
