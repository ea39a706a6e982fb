# Two followers keep their places behind a leader, past a pillar and a crate.
connectivity: {distance: 0.6, rule: "star(lead, left, right)"}
arena: [[-1.6, -1.0], [1.6, 1.0]]
obstacles:
  - {center: [-0.2, 0], radius: 0.12}
  - {polygon: [[0.3, -0.7], [0.7, -0.7], [0.7, -0.4], [0.3, -0.4]]}
controller: {type: follow, leader: lead}
robots:
  - {id: lead, start: [-1.0, 0], waypoints: [[0.6, 0], [1.2, 0.5]], controller: waypoints, limits: {speed: 0.15}}
  - {id: left, start: [-1.3, 0.2]}
  - {id: right, start: [-1.3, -0.2]}
