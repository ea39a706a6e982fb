"""A filter of your own: pairwise barrier certificates for double integrators.

Two robots at the distance d can brake before d falls to D, as long as h = √(2a(d − D)) + ḋ is not negative. Here a is
the sum of their acceleration limits. The filter changes the requests as little as gives ḣ + γh ≥ 0 for every pair.
"""

import itertools

import numpy as np
from scipy.optimize import nnls


def safe(team):
    gamma = team.params.get("gamma", 2.0)  # 1/s
    margin = team.params.get("margin", 0.01)  # m
    count = len(team.ids)
    box = np.repeat(team.max_acceleration, 2)
    rows = [*np.eye(2 * count), *-np.eye(2 * count)]  # rows @ u ≥ bounds
    bounds = [*-box, *-box]
    for i, j in itertools.combinations(range(count), 2):
        dp = team.positions[i] - team.positions[j]
        dv = team.velocities[i] - team.velocities[j]
        d = np.linalg.norm(dp)
        d_dot = dp @ dv / d
        a = team.max_acceleration[i] + team.max_acceleration[j]
        root = np.sqrt(2 * a * max(d - team.radii[i] - team.radii[j] - margin, 1e-6))
        drift = a * d_dot / root + (dv @ dv - d_dot**2) / d
        row = np.zeros((count, 2))
        row[i] = dp / d
        row[j] = -dp / d
        rows.append(row.ravel())
        bounds.append(-gamma * (root + d_dot) - drift)
    u = nearest(team.nominal.ravel(), np.array(rows), np.array(bounds))
    return -team.velocities / team.dt if u is None else u.reshape(count, 2)  # with no solution, brake


def nearest(nominal, rows, bounds):
    """Solve min |u − nominal|² with rows @ u ≥ bounds, by its dual: non-negative least squares. None if infeasible."""
    dual = np.vstack([rows.T, bounds - rows @ nominal])
    target = np.append(np.zeros(len(nominal)), 1.0)
    residual = dual @ nnls(dual, target)[0] - target
    return nominal - residual[:-1] / residual[-1] if residual[-1] < -1e-9 else None
