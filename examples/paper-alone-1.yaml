# The paper's first experiment with its controller alone: no guard, and no planner.
# The paper gives no γ. At 1 the robots collide.
# Expected: every waypoint visited, and no collision.
filter: paper
barrier: {gamma: 0.1}
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
duration: 60
robots:
  - {id: 1, start: [-0.55, 0.25], waypoints: [[0.55, -0.25], [-0.3, 0.55], [1.3, 0.7]]}
  - {id: 2, start: [-0.2, 0.0], waypoints: [[0.2, 0.0], [0.0, -0.2], [-0.3, 0.1]]}
  - {id: 3, start: [0.2, 0.0], waypoints: [[-0.2, 0.0], [0.0, 0.2], [-0.1, -0.25]]}
  - {id: 4, start: [0.55, -0.25], waypoints: [[-0.55, 0.25], [0.3, -0.55], [-0.55, -0.25]]}
