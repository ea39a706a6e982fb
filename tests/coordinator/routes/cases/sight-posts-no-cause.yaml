# Six posts stand among the goals.
safety_distance: 0.35
limits: {speed: 0.5, acceleration: 1.0}
arena: [[0, 0], [10, 5]]
duration: 90
connectivity: {rule: connected, distance: 3, line_of_sight: true}
obstacles:
  - {center: [4.8, 2.1], radius: 0.06}
  - {center: [8.7, 0.8], radius: 0.06}
  - {center: [7.8, 3.8], radius: 0.06}
  - {center: [9.2, 0.5], radius: 0.06}
  - {center: [8.2, 2.9], radius: 0.06}
  - {center: [7.1, 2.2], radius: 0.06}
robots:
  - {id: 1, start: [0.5, 1.2], waypoints: [[6.7, 1.9]]}
  - {id: 2, start: [1.5, 1.1], waypoints: [[7.4, 4.3]]}
  - {id: 3, start: [1.1, 1.8], waypoints: [[9.1, 1.0]]}
  - {id: 4, start: [1.9, 4.2], waypoints: [[8.9, 3.6]]}
