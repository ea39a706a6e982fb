"""The errors that are added to a robot's measured positions, to test what they do."""

import math
import random
from collections.abc import Iterator

from ...transport.sockets.traces import Replay, Traces, trace_for
from ...transport.wire.motion import Vector
from ..config import Noise, RobotConfig


def injected_errors(config: RobotConfig, traces: Traces, ticks: int) -> Iterator[Vector] | None:
    """One for each tick of a process that starts after so many of the robot's ticks. None if it has no noise."""
    if not (noise := config.noise):
        return None
    seed = f"{config.seed} noise {config.name}"
    dt = config.drive.dt
    if noise.trace:
        replay = Replay(trace_for(config.name, traces[noise.trace.key]), noise.trace.offset, seed)
        errors = _recorded(replay, noise.scale, ticks * dt, dt)
    else:
        errors = _gauss_markov(noise, random.Random(f"{seed} {ticks}"), dt)
    return (_clipped(error, noise.limit) for error in errors)


def _recorded(replay: Replay, scale: float, t: float, dt: float) -> Iterator[complex]:
    while True:
        yield scale * complex(*replay.sample(t))
        t += dt


def _gauss_markov(noise: Noise, rng: random.Random, dt: float) -> Iterator[complex]:
    """On each axis, the correlation of two errors that are t apart is exp(−t / correlation_time)."""
    kept = math.exp(-dt / noise.correlation_time) if noise.correlation_time else 0.0
    fresh = noise.sigma * math.sqrt(1 - kept**2)
    error = complex(rng.gauss(0, noise.sigma), rng.gauss(0, noise.sigma))
    while True:
        yield error
        error = kept * error + complex(rng.gauss(0, fresh), rng.gauss(0, fresh))


def _clipped(error: complex, limit: float | None) -> Vector:
    if limit is not None and abs(error) > limit:
        error *= limit / abs(error)
    return error.real, error.imag
