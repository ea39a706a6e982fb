# Six robots under the controller in orbit.py.
team: {layout: grid, count: 6}
controller: {type: python, file: orbit.py}
connectivity: {distance: 0.6, rule: connected}
duration: 20
