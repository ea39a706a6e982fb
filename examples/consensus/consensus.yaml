# How fast do four robots agree on a number, over each graph, as messages are lost?
#   nearfar sweep examples/consensus/consensus.yaml --metric examples/consensus/measure.py:rate
team: {layout: circle, count: 4}
communication: {graph: ring}
controller: {type: python, file: agree.py, output: velocity}
duration: 8
sweep:
  seeds: 3
  vary:
    communication.graph: [line, star, ring, complete]
    communication.loss: [0, 0.3, 0.6]
