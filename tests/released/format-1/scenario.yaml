robots:
- id: '1'
  start: [-0.4, 0.0]
  waypoints:
  - [0.4, 0.0]
  clock: {offset: 5.0}
- id: '2'
  start: [0.0, 0.0]
  waypoints:
  - [0.3, -0.3]
  model: khepera3
- id: kh-07
  start: [0.4, 0.0]
  controller: {type: follow, leader: '2'}
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
connectivity: {distance: 0.6, rule: 1--2 and (connected or ring)}
rate: 25.0
duration: 1.2
arena:
- [-1.6, -1.0]
- [1.6, 1.0]
obstacles:
- center: [0.0, 0.6]
  radius: 0.2
- polygon:
  - [1.0, 0.0]
  - [1.2, 0.0]
  - [1.2, 0.3]
network:
  delay: 0.02
  loss: 0.1
  up: {burst: 2.0}
faults:
- {at: 0.2, for: 0.2, cut: '1'}
- {at: 0.5, for: 0.1, kill: coordinator}
