robots:
- id: '1'
  start: [0.0, -0.2]
  waypoints:
  - [0.0, 0.2]
- id: '2'
  start: [0.05, 0.2]
  waypoints:
  - [0.05, -0.2]
rate: 10.0
duration: 5.0
faults:
- {at: 0.5, for: 0.5, kill: '1'}
- {at: 1.0, for: 0.7, freeze: '2'}
