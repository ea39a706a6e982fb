"""Other filters, set up for the paper's robots. Both solve an easier problem than nearfar does:
neither keeps links, ORCA has no acceleration limit, and cbfpy has no speed limit and soft constraints."""

import warnings

import numpy as np

SAFETY = 0.15
SPEED = 0.2
ACCELERATION = 0.5
DT = 0.02


def orca(positions, radius=SAFETY / 2):
    """Ten neighbours within 0.6 m, and a horizon of one second."""
    import pyrvo

    simulator = pyrvo.RVOSimulator(DT, 0.6, 10, 1.0, 1.0, radius, SPEED)
    for point in positions.tolist():
        simulator.add_agent(point)
    return simulator


def cbfpy_filter(robots, backend):
    """A second-order barrier for every pair, as a function of (p, v, nominal)."""
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    a, b, m = *np.triu_indices(robots, 1), 2 * robots

    class Pairs(CBFConfig):
        def f(self, z):
            return jnp.concatenate((z[m:], jnp.zeros(m)))

        def g(self, z):
            return jnp.vstack((jnp.zeros((m, m)), jnp.eye(m)))

        def h_2(self, z):
            p = z[:m].reshape(-1, 2)
            return ((p[a] - p[b]) ** 2).sum(axis=1) - SAFETY**2

    box = np.full(m, ACCELERATION)
    tolerance = 1e-5 if backend == "elastiqp" else 1e-3
    with warnings.catch_warnings(action="ignore"):  # its self-test puts every robot in one place
        cbf = CBF.from_config(Pairs(2 * m, m, -box, box, solver_tol=tolerance, backend=backend))
    return lambda p, v, u: np.asarray(cbf.safety_filter(np.concatenate((p.ravel(), v.ravel())), u.ravel()))
