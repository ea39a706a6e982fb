# One of two robots is always at the dock. Robot 1 wants to leave at once, and is held until robot 2 is back.
regions:
  dock: {center: [0, 0], radius: 0.3}
objectives:
  watch: 1 in dock or 2 in dock
robots:
  - {id: 1, start: [-0.1, 0], waypoints: [[-0.9, 0], [-0.1, 0]]}
  - {id: 2, start: [0.6, 0], waypoints: [[0.9, 0.3], [0.1, 0], [0.9, -0.3]]}
