# The paper's first experiment on four emulated Khepera IIIs. Their poses have 1 cm of noise, and robot 1's motors give 70%.
# Expected: every waypoint visited, and no collision. See docs/guides/position-error.md.
model: khepera3
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
position_error: 0.03
noise: {sigma: 0.01, correlation_time: 0.5, limit: 0.03}
faults: [{at: 0, motors: 1, scale: 0.7}]
duration: 150
robots:
  - id: 1
    hardware: {emulate: udp, firmware: 3}
    start: [-0.55, 0.25]
    waypoints: [[0.55, -0.25], [-0.3, 0.55], [1.3, 0.7]]
  - id: 2
    hardware: {emulate: udp, firmware: 3}
    start: [-0.2, 0.0]
    waypoints: [[0.2, 0.0], [0.0, -0.2], [-0.3, 0.1]]
  - id: 3
    hardware: {emulate: udp, firmware: 3}
    start: [0.2, 0.0, 3.14]
    waypoints: [[-0.2, 0.0], [0.0, 0.2], [-0.1, -0.25]]
  - id: 4
    hardware: {emulate: udp, firmware: 3}
    start: [0.55, -0.25, 3.14]
    waypoints: [[-0.55, 0.25], [0.3, -0.55], [-0.55, -0.25]]
