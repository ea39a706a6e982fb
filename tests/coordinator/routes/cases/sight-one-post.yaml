# Robot 4's only link at the end passes the post on its far side.
safety_distance: 0.35
limits: {speed: 0.5, acceleration: 1.0}
arena: [[0, 0], [10, 5]]
duration: 90
connectivity: {rule: connected, distance: 3, line_of_sight: true}
obstacles:
  - {center: [8.5, 2.2], radius: 0.06}
robots:
  - {id: 1, start: [1.7, 4.2], waypoints: [[8.1, 4.4]]}
  - {id: 2, start: [0.5, 1.4], waypoints: [[8.8, 2.8]]}
  - {id: 3, start: [1.6, 2.2], waypoints: [[6.2, 3.7]]}
  - {id: 4, start: [0.4, 3.3], waypoints: [[8.8, 0.8]]}
