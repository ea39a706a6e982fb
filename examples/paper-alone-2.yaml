# The paper's second experiment with its controller alone: no guard, and no planner.
# The paper gives no γ. At 1 the robots collide.
# Expected: every waypoint visited but robot 1's last, and no constraint broken.
filter: paper
barrier: {gamma: 0.1}
connectivity:
  distance: 0.6
  rule: 2--3 and (1--2 or 1--3) and (4--2 or 4--3)
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
duration: 60
robots:
  - {id: 1, start: [-0.55, 0.25], waypoints: [[0.55, -0.25], [-0.3, 0.55], [1.3, 0.7]]}
  - {id: 2, start: [-0.2, 0.0], waypoints: [[0.2, 0.0], [0.0, -0.2], [-0.3, 0.1]]}
  - {id: 3, start: [0.2, 0.0], waypoints: [[-0.2, 0.0], [0.0, 0.2], [-0.1, -0.25]]}
  - {id: 4, start: [0.55, -0.25], waypoints: [[-0.55, 0.25], [0.3, -0.55], [-0.55, -0.25]]}
