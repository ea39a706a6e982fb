# A fast robot and a slow one, under a rule whose range exceeds the hall's diagonal.
safety_distance: 0.5
limits: {speed: 1.0, acceleration: 1.0}
arena: [[0, 0], [14, 6]]
connectivity: {distance: 30, rule: connected}
obstacles:
  - {center: [7, 1], radius: 0.4}
  - {center: [7, 5], radius: 0.4}
robots:
  - {id: cleaner, start: [1, 1], waypoints: [[13, 1]], limits: {speed: 0.15}}
  - {id: courier, start: [1, 5], waypoints: [[13, 5]]}
duration: 150
