# Two robots change rooms, past a screen and a desk, while a third patrols the corridor and pauses at its ends.
map: {file: maps/office.map, cell: 0.3}
duration: 45
obstacles:
  - {line: [[0.9, 2.4], [0.9, 2.75], [1.3, 2.75]]}
  - {polygon: [[4.3, 0.3], [5.1, 0.3], [5.1, 0.9], [4.95, 0.9], [4.95, 0.45], [4.3, 0.45]]}
robots:
  - {id: 1, start: [0.5, 2.7], waypoints: [[4.7, 0.7]]}
  - {id: 2, start: [0.6, 0.6], waypoints: [{at: [2.7, 2.7], wait: 3}, [3.8, 2.7]]}
  - {id: patrol, start: [0.6, 1.5], loop: true, waypoints: [{at: [3, 1.5], wait: 2}, {at: [0.6, 1.5], wait: 2}]}
