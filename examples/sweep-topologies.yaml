# What does each topology cost? Six robots leave a tight circle, each for a random place.
#   nearfar sweep examples/sweep-topologies.yaml
team: {layout: circle, count: 6, radius: 0.28, goals: random}
connectivity: {distance: 0.6, rule: connected}
duration: 30
sweep:
  seeds: 6
  vary:
    connectivity.rule: [line, ring, star, connected]
