"""A differential drive. Pairs are (left, right), and speeds and ticks are in the robot's own units."""

import math
from dataclasses import dataclass
from random import Random

from .specs import Model, Pose, RobotSpec

MAX_STEP = 0.01  # s; short against the motor lag, so that each step is close to an arc
SLIP_LENGTH = 0.3  # m of travel over which a wheel's slip rises and falls; smooth, so speeds stay smooth
SEEK_GAIN = 5.0  # 1/s; drives to a position without overshoot at the default lag


@dataclass(frozen=True)
class Drive:
    wheel_base: float  # m
    tick: float  # m
    speed_unit: float  # m/s
    cap: int  # speed units


DRIVES: dict[Model, Drive] = {
    "khepera3-fw2": Drive(wheel_base=0.08841, tick=0.04629e-3, speed_unit=1e-3 / 144.01, cap=48000),
    "khepera3-fw3": Drive(wheel_base=0.08841, tick=0.03068e-3, speed_unit=1e-3 / 218.72, cap=48000),
    "khepera4": Drive(wheel_base=0.1054, tick=0.006781e-3, speed_unit=0.678181e-3, cap=1500),
}


@dataclass
class Wheel:
    slip_phase: float
    command: int = 0  # speed units
    goal: int | None = None  # ticks; overrides the command
    speed: float = 0.0  # m/s at the rim
    travel: float = 0.0  # m at the rim
    zero: float = 0.0  # the travel at which the encoder reads 0


class Body:
    """Everything acts at the time last given to `advance`."""

    def __init__(self, spec: RobotSpec, random: Random) -> None:
        self.spec = spec
        self.pose = Pose(*spec.start)
        self.time = 0.0
        self.watchdog = math.inf  # when the motors are told to stop
        self._drive = DRIVES[spec.model]
        self._wheels = [Wheel(random.uniform(0, math.tau)) for _ in range(2)]

    def set_speeds(self, *speeds: int) -> None:
        for wheel, speed in zip(self._wheels, speeds, strict=True):
            wheel.command = speed
            wheel.goal = None

    def seek(self, *ticks: int) -> None:
        for wheel, goal in zip(self._wheels, ticks, strict=True):
            wheel.goal = goal

    def set_ticks(self, *ticks: int) -> None:
        for wheel, count in zip(self._wheels, ticks, strict=True):
            wheel.zero = wheel.travel - count * self._drive.tick

    def speeds(self) -> list[int]:
        return [round(wheel.speed / self._drive.speed_unit) for wheel in self._wheels]

    def ticks(self) -> list[int]:
        return [round((wheel.travel - wheel.zero) / self._drive.tick) for wheel in self._wheels]

    def advance(self, time: float) -> Pose:
        while self.time < time:
            end = min(time, self.time + MAX_STEP, self.watchdog)
            left, right = (self._roll(wheel, end - self.time) for wheel in self._wheels)
            if self.spec.mistakes.swapped_wheels:
                left, right = right, left
            x, y, heading = self.pose
            half_turn = (right - left) / self._drive.wheel_base / 2
            chord = (left + right) / 2 * (math.sin(half_turn) / half_turn if half_turn else 1)
            heading += half_turn
            self.pose = Pose(
                x=x + chord * math.cos(heading), y=y + chord * math.sin(heading), heading=heading + half_turn
            )
            self.time = end
            if end == self.watchdog:
                self.set_speeds(0, 0)
                self.watchdog = math.inf
        return self.pose

    def _roll(self, wheel: Wheel, dt: float) -> float:
        """Solve lag·v′ = target − v exactly over dt, and return the distance covered on the floor."""
        drive = self._drive
        lag = self.spec.motor_lag
        units = wheel.command
        if wheel.goal is not None:
            units = round(SEEK_GAIN * (wheel.goal * drive.tick + wheel.zero - wheel.travel) / drive.speed_unit)
        if abs(units) < self.spec.deadband:
            units = 0
        target = max(-drive.cap, min(drive.cap, units)) * drive.speed_unit
        change = (wheel.speed - target) * math.expm1(-dt / lag)
        rolled = target * dt - lag * change
        phase = wheel.slip_phase + math.tau * (wheel.travel + rolled / 2) / SLIP_LENGTH
        wheel.speed += change
        wheel.travel += rolled
        return rolled * (1 - self.spec.slip * (1 + math.sin(phase)) / 2) * self.spec.mistakes.speed_scale
