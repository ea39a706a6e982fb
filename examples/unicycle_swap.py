"""Ten unicycles change sides of a circle, in a Robotarium's arena and with its arrays: a column for each robot."""

import numpy as np

import nearfar

N = 10
DT = 0.033
safe = nearfar.UnicycleFilter(
    safety_distance=0.185,  # the Robotarium wants 0.135 m between points that are 0.025 m ahead of the centres
    max_speed=0.2,
    max_turn_rate=3.6,
    wheel_base=0.11,
    max_wheel_speed=0.2,
    dt=DT,
    arena=[[-1.6, -1.0], [1.6, 1.0]],
)

angles = np.linspace(0, 2 * np.pi, N, endpoint=False)
x = np.array([0.8 * np.cos(angles), 0.8 * np.sin(angles), angles + np.pi])  # (3, N)
goals = -x[:2]
closest = np.inf

for step in range(round(60 / DT)):
    way = goals - x[:2]
    distance = np.hypot(*way)
    if distance.max() < 0.05:
        print(f"All arrived after {step * DT:.1f} s. No two came nearer than {closest:.3f} m.")
        break
    # Your controller: a speed and a turn rate for each robot, with no thought of safety.
    error = np.arctan2(way[1], way[0]) - x[2]
    dxu = np.minimum(distance, 0.2) * np.array([np.cos(error), np.sin(error) / 0.05])  # (2, N)

    speed, turn_rate = safe(x.T, dxu.T).commands.T

    x += DT * np.array([speed * np.cos(x[2]), speed * np.sin(x[2]), turn_rate])
    apart = np.hypot(*(x[:2, :, None] - x[:2, None, :]))
    closest = min(closest, apart[np.triu_indices(N, 1)].min())
else:
    raise SystemExit("Not all arrived.")
