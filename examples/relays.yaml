# A scout goes to the far room and comes back. Five relays keep it in sight of the base, link by link.
map: {file: maps/office.map, cell: 0.3}
duration: 90
stations: [{id: base, at: [0.45, 0.45]}]
connectivity: {distance: 2, rule: connected, line_of_sight: true}
controller: relay
robots:
  - {id: scout, start: [1.35, 0.75], controller: waypoints, waypoints: [{at: [4.95, 2.85], wait: 1}, [1.35, 0.45]]}
  - {id: a, start: [1.05, 0.75]}
  - {id: b, start: [0.75, 0.75]}
  - {id: c, start: [1.05, 0.45]}
  - {id: d, start: [0.75, 0.45]}
  - {id: e, start: [0.45, 0.75]}
