# Five robots in a line close it into a ring. The line is let go only once the ring holds.
connectivity: {rule: line, distance: 0.6}
objectives:
  loop: {rule: ring, active: false}
changes:
  - {at: 0.5, require: loop, release: connectivity}
robots:
  - {id: 1, start: [-0.9, 0.2]}
  - {id: 2, start: [-0.48, 0.05]}
  - {id: 3, start: [0, 0]}
  - {id: 4, start: [0.48, 0.05]}
  - {id: 5, start: [0.9, 0.2]}
