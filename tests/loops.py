"""Users' loops round each filter, with exact dynamics."""

import numpy as np

import nearfar

ARENA = [[-1.6, -1.0], [1.6, 1.0]]
FILTERS = {"acceleration": nearfar.SafetyFilter, "velocity": nearfar.VelocityFilter, "unicycle": nearfar.UnicycleFilter}
BETWEEN = np.linspace(0, 1, 9)[1:, None]  # the shares of a tick at which a path is sampled


class Loop:
    def __init__(self, kind, p, dt, headings=None, **options):
        self.kind = kind
        self.safe = FILTERS[kind](dt=dt, **options)
        self.dt = dt
        self.p = np.array(p, float)
        self.v = np.zeros_like(self.p)
        self.headings = np.zeros(len(self.p)) if headings is None else np.array(headings, float)

    def step(self, request):
        """Returns the positions through the tick, as (samples, robots, 2)."""
        t = BETWEEN * self.dt
        if self.kind == "acceleration":
            self.result = self.safe(self.p, self.v, request)
            u = self.result.accelerations
            path = self.p + self.v * t[..., None] + u * t[..., None] ** 2 / 2
            self.v = self.v + u * self.dt
        elif self.kind == "velocity":
            self.result = self.safe(self.p, request)
            self.v = self.result.velocities
            path = self.p + self.v * t[..., None]
        else:
            self.result = self.safe(np.c_[self.p, self.headings], request)
            speed, turn_rate = self.result.commands.T
            arcs = speed * t * np.sinc(turn_rate * t / 2 / np.pi) * np.exp(1j * (self.headings + turn_rate * t / 2))
            path = self.p + np.stack((arcs.real, arcs.imag), axis=-1)
            self.headings = self.headings + turn_rate * self.dt
            self.v = speed[:, None] * np.c_[np.cos(self.headings), np.sin(self.headings)]
        self.p = path[-1]
        return path

    def towards(self, goals, style="look-ahead"):
        """The request of a plain controller."""
        way = goals - self.p
        if self.kind == "acceleration":
            return 2 * way - 3 * self.v
        if self.kind == "velocity":
            return way
        speed = np.minimum(np.hypot(*way.T), 0.2)
        error = np.angle((way @ [1, 1j]) * np.exp(-1j * self.headings))
        if style == "look-ahead":
            return np.c_[speed * np.cos(error), speed * np.sin(error) / 0.05]
        return np.c_[speed * np.maximum(np.cos(error), 0), 3 * error * (speed > 0.01)]


def ring(robots, radius):
    angles = np.arange(robots) * 2 * np.pi / robots
    return radius * np.c_[np.cos(angles), np.sin(angles)]
