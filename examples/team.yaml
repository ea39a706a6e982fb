map: {file: maps/office.map, cell: 0.3}
team: {layout: random, count: 12, goals: shuffle}
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
connectivity: {rule: connected, distance: 1.2}
network: {delay: 0.05, loss: 0.2}
faults:
  - {at: 5, for: 2, kill: coordinator}
  - {at: 10, for: 3, cut: 2}
duration: 120
