# Robots of four sizes change sides. The small ones take the near door; the large ones go round by the far one.
arena: [[-2, -1.2], [2, 1.8]]
obstacles:
  - {line: [[0, -1.2], [0, -0.12]]}
  - {line: [[0, 0.12], [0, 1.1]]}
robots:
  - {id: tiny, radius: 0.05, start: [-1, 0.1], waypoints: [[1, 0.1]]}
  - {id: small, radius: 0.08, start: [1, 0.1], waypoints: [[-1, 0.1]]}
  - {id: large, radius: 0.15, start: [-1.2, -0.5], waypoints: [[1.2, -0.5]]}
  - {id: huge, radius: 0.2, start: [1.2, -0.5], waypoints: [[-1.2, -0.5]]}
