# 100 robots change places on a grid, and stay one connected team throughout.
team: {layout: grid, count: 100, spacing: 0.4, goals: shuffle}
connectivity: {distance: 0.6, rule: connected}
duration: 300
