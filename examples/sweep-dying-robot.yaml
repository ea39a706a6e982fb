# What does each topology buy, and at what price? Six robots survey the ground beside a base, and every message
# travels over their links. Robots 3 and 4 change places, and 5 and 6 go far out. In half of the cases robot 1 dies.
#   nearfar sweep examples/sweep-dying-robot.yaml
stations: [{id: base, at: [0, 0]}]
connectivity: {distance: 0.6, rule: biconnected}
network: {via: base, delay: 0.005, jitter: 0.005, loss: 0.02}
rate: 25
duration: 30
robots:
  - {id: 1, start: [0.15, 0.25], waypoints: [[0.25, 0.4]]}
  - {id: 2, start: [0.4, 0.3], waypoints: [[0.7, 0.5], [0.55, 0.25], [0.7, 0.4]]}
  - {id: 3, start: [0.6, 0.12], waypoints: [[1.05, 0.25], [0.85, 0], [1.05, -0.25]]}
  - {id: 4, start: [0.6, -0.12], waypoints: [[1.05, -0.25], [1.15, 0], [1.05, 0.2]]}
  - {id: 5, start: [0.4, -0.3], waypoints: [[0.7, -0.5], [0.9, -0.7], [1.25, -0.65]]}
  - {id: 6, start: [0.15, -0.25], waypoints: [[0.2, -0.45], [0.8, -0.85], [1.1, -1.05]]}
sweep:
  seeds: 3
  vary:
    faults: [[], [{at: 4, kill: 1}]]
    connectivity.rule: [line, ring, connected, biconnected]
