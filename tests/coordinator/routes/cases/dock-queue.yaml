# Five robots take turns at a dock at the end of a one-lane dead end.
safety_distance: 0.5
limits: {speed: 0.5, acceleration: 0.75}
arena: [[0, 0], [9, 4]]
obstacles:
  - {polygon: [[5, 0], [9, 0], [9, 1.6], [5, 1.6]]}
  - {polygon: [[5, 2.4], [9, 2.4], [9, 4], [5, 4]]}
duration: 240
robots:
  - {id: a, start: [1, 0.5], waypoints: [{at: [8.5, 2], wait: 5}, [1, 0.5]]}
  - {id: b, start: [1, 1.5], waypoints: [{at: [8.5, 2], wait: 5}, [1, 1.5]]}
  - {id: c, start: [1, 2.5], waypoints: [{at: [8.5, 2], wait: 5}, [1, 2.5]]}
  - {id: d, start: [1, 3.5], waypoints: [{at: [8.5, 2], wait: 5}, [1, 3.5]]}
  - {id: e, start: [2, 2], waypoints: [{at: [8.5, 2], wait: 5}, [2, 2]]}
