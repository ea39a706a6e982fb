# Four filters, on a perfect network and a bad one. Eight robots cross a circle, each for another's place.
#   nearfar sweep examples/sweep-filters.yaml
team: {layout: circle, count: 8, radius: 0.6, goals: shuffle}
planner: none  # so that no filter is given routes
duration: 30
sweep:
  seeds: 5
  vary:
    network: [{}, {delay: 0.1, loss: 0.5}]
    filter:
      - paper
      - guarded
      - {type: python, file: certificates.py, guard: false}
      - {type: python, file: certificates.py, guard: true}
