# The paper's second experiment on four emulated Khepera IIIs, through the GRITS UDP and NatNet drivers.
# Expected: every waypoint visited but robot 1's last. For real robots, see docs/tutorials/real-robot.md.
connectivity:
  distance: 0.6
  rule: 2--3 and (1--2 or 1--3) and (4--2 or 4--3)
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
duration: 90
robots:
  - id: 1
    model: khepera3
    hardware: {emulate: udp, firmware: 3}
    start: [-0.55, 0.25]
    waypoints: [[0.55, -0.25], [-0.3, 0.55], [1.3, 0.7]]
  - id: 2
    model: khepera3
    hardware: {emulate: udp, firmware: 3}
    start: [-0.2, 0.0]
    waypoints: [[0.2, 0.0], [0.0, -0.2], [-0.3, 0.1]]
  - id: 3
    model: khepera3
    hardware: {emulate: udp, firmware: 3}
    start: [0.2, 0.0, 3.14]
    waypoints: [[-0.2, 0.0], [0.0, 0.2], [-0.1, -0.25]]
  - id: 4
    model: khepera3
    hardware: {emulate: udp, firmware: 3}
    start: [0.55, -0.25, 3.14]
    waypoints: [[-0.55, 0.25], [0.3, -0.55], [-0.55, -0.25]]
