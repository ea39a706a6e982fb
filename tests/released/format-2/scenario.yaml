robots:
- id: '1'
  start: [-0.4, 0.0]
  waypoints:
  - at: [-0.3, 0.0]
    wait: 0.2
  - [-0.4, 0.2]
  loop: true
  clock: {offset: 5.0, drift: 0.004}
- id: '2'
  start: [0.0, 0.0]
  waypoints:
  - [0.3, -0.3]
  model: khepera3
- id: kh-07
  start: [0.4, 0.0]
  radius: 0.1
  controller: {type: follow, leader: '2'}
- id: r
  start: [-0.2, 0.4]
  controller: {type: relay}
connectivity: {distance: 0.7, rule: connected, line_of_sight: true}
stations:
- id: base
  at: [-0.5, 0.4]
rate: 25.0
duration: 2.0
arena:
- [-1.6, -1.0]
- [1.6, 1.0]
obstacles:
- center: [0.4, 0.6]
  radius: 0.2
- line:
  - [1.0, 0.0]
  - [1.2, 0.0]
  - [1.2, 0.3]
network: {delay: 0.02, jitter: 0.05, loss: 0.05, duplicate: 0.1, via: base}
faults:
- {at: 0.2, for: 0.2, kill: '1'}
- {at: 0.9, for: 0.1, kill: coordinator}
