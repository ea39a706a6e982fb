robots:
- id: '1'
  start: [0.0, 0.0]
  controller: {type: consensus}
- id: '2'
  start: [0.5, 0.0]
  controller: {type: consensus}
- id: '3'
  start: [0.0, 0.6, 0.0]
  waypoints:
  - at: [0.1, 0.6]
    heading: 0.5
  model: khepera3
regions:
  dock:
    center: [0.0, 0.0]
    radius: 0.4
objectives:
  watch: 1 in dock or 2 in dock
  near: {rule: 'within(0.9, connected) and apart(0.2, 1, 3)', active: false}
changes:
- {at: 0.5, require: near, release: watch}
rate: 25.0
duration: 2.0
network:
  loss: 0.1
  trace: {file: trace.txt}
communication:
  loss: 0.2
  graph: line
  radio: {half_loss_at: 2.0}
faults:
- {at: 1.0, for: 0.2, kill: '2'}
