# The slow robot is nearer the crossing, but the fast one can be through it first.
arena: [[-3, -1.2], [3, 1.2]]
obstacles:
  - {polygon: [[-3, 0.15], [-0.15, 0.15], [-0.15, 1.2], [-3, 1.2]]}
  - {polygon: [[0.15, 0.15], [3, 0.15], [3, 1.2], [0.15, 1.2]]}
  - {polygon: [[-3, -1.2], [-0.15, -1.2], [-0.15, -0.15], [-3, -0.15]]}
  - {polygon: [[0.15, -1.2], [3, -1.2], [3, -0.15], [0.15, -0.15]]}
robots:
  - {id: slow, start: [0, -1.0], waypoints: [[0, 1.0]], limits: {speed: 0.03}}
  - {id: fast, start: [-2.0, 0], waypoints: [[2.0, 0]], limits: {speed: 0.4}}
duration: 120
