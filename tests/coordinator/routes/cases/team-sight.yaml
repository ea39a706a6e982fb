# A generated team that must start, travel and end in sight.
map: {file: team-sight.map, cell: 0.3}
team: {layout: random, goals: random, count: 4}
connectivity: {rule: connected, distance: 1.2, line_of_sight: true}
seed: 1
