# A door closes at 4 s, while robot 1 waits in it. The robot is led out, and only then is `shut` in force.
# Robot 2 comes later, and has to wait until the door opens again at 12 s.
arena: [[-1.2, -0.7], [1.2, 0.7]]
obstacles:
  - polygon: [[-0.05, -0.7], [0.05, -0.7], [0.05, -0.25], [-0.05, -0.25]]
  - polygon: [[-0.05, 0.25], [0.05, 0.25], [0.05, 0.7], [-0.05, 0.7]]
regions:
  door: {polygon: [[-0.05, -0.25], [0.05, -0.25], [0.05, 0.25], [-0.05, 0.25]]}
objectives:
  shut: {rule: all(* outside door), active: false}
changes:
  - {at: 4, require: shut}
  - {at: 12, release: shut}
robots:
  - {id: 1, start: [-0.4, 0], waypoints: [{at: [0.02, 0], wait: 4}, [0.8, 0.3]]}
  - {id: 2, start: [-0.9, -0.4], waypoints: [{at: [-0.8, 0], wait: 4}, [0.8, -0.3]]}
