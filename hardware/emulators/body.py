"""A differential drive. Pairs are (left, right), and speeds and ticks are in the robot's own units."""

import math
from dataclasses import dataclass
from random import Random

from .specs import Build, Model, Pose, RobotSpec

MAX_STEP = 0.01  # s; short against the motor lag, so that each step is close to an arc
SLIP_LENGTH = 0.3  # m of travel over which a wheel's slip rises and falls; smooth, so speeds stay smooth
RESTING_SPEED = 0.002  # m/s below which a robot says that its wheels rest
POSITION_GAIN = 5.0  # 1/s; drives to a position without overshoot at the default lag


# A Khepera's top speed is its software's cap: 48,000 speed units on the III, and 1,500 on the IV.
BUILDS: dict[Model, Build] = {
    "khepera3-fw2": Build(wheel_base=0.08841, top_speed=48 / 144.01, tick=0.04629e-3, speed_unit=1e-3 / 144.01),
    "khepera3-fw3": Build(wheel_base=0.08841, top_speed=48 / 218.72, tick=0.03068e-3, speed_unit=1e-3 / 218.72),
    "khepera4": Build(wheel_base=0.1054, top_speed=1.5 * 0.678181, tick=0.006781e-3, speed_unit=0.678181e-3),
    "turtlebot3-burger": Build(wheel_base=0.16, top_speed=0.211, top_turn_rate=2.63, step=0.01),
    "turtlebot3-waffle": Build(wheel_base=0.287, top_speed=0.26, top_turn_rate=1.82, step=0.01),
    "turtlebot4": Build(wheel_base=0.233, top_speed=0.306, top_turn_rate=1.9, ramp=0.9),
}


@dataclass
class Wheel:
    slip_phase: float
    command: int = 0  # speed units
    goal: int | None = None  # ticks; overrides the command
    ramped: float = 0.0  # m/s that its motor is set to
    speed: float = 0.0  # m/s at the rim
    travel: float = 0.0  # m at the rim
    zero: float = 0.0  # the travel at which the encoder reads 0


class Body:
    """The true motion of one robot. Commands take effect at the time last given to `advance`."""

    def __init__(self, spec: RobotSpec, random: Random) -> None:
        self.spec = spec
        self.pose = Pose(*spec.start)
        self.time = 0.0
        self.watchdog = math.inf  # when the motors are told to stop
        self.weaknesses: list[tuple[float, float]] = []  # until when its motors deliver only what share
        self.odometry = Pose(x=0.0, y=0.0)  # by its encoders, which see no slip
        self._build = spec.build or BUILDS[spec.model]
        self._wheels = [Wheel(random.uniform(0, math.tau)) for _ in range(2)]

    def set_speeds(self, *speeds: int) -> None:
        for wheel, speed in zip(self._wheels, speeds, strict=True):
            wheel.command = speed
            wheel.goal = None

    def set_motion(self, speed: float, turn_rate: float) -> None:
        """In m/s and rad/s."""
        build = self._build
        if build.top_turn_rate:
            turn_rate = max(-build.top_turn_rate, min(build.top_turn_rate, turn_rate))
        if build.step:
            speed = math.trunc(speed / build.step) * build.step
            turn_rate = math.trunc(turn_rate / build.step) * build.step
        self.set_speeds(
            *(round((speed + side * turn_rate * build.wheel_base / 2) / build.speed_unit) for side in (-1, 1))
        )

    def is_moving(self) -> bool:
        return any(abs(wheel.speed) > RESTING_SPEED for wheel in self._wheels)

    def seek(self, *ticks: int) -> None:
        for wheel, goal in zip(self._wheels, ticks, strict=True):
            wheel.goal = goal

    def set_ticks(self, *ticks: int) -> None:
        for wheel, count in zip(self._wheels, ticks, strict=True):
            wheel.zero = wheel.travel - count * self._build.tick

    def speeds(self) -> list[int]:
        return [round(wheel.speed / self._build.speed_unit) for wheel in self._wheels]

    def ticks(self) -> list[int]:
        return [round((wheel.travel - wheel.zero) / self._build.tick) for wheel in self._wheels]

    def advance(self, time: float) -> Pose:
        while self.time < time:
            end = min(time, self.time + MAX_STEP, self.watchdog)
            before = [wheel.travel for wheel in self._wheels]
            left, right = (self._roll(wheel, end - self.time) for wheel in self._wheels)
            counted = (wheel.travel - then for wheel, then in zip(self._wheels, before, strict=True))
            self.odometry = self._moved(self.odometry, *counted)
            if self.spec.mistakes.swapped_wheels:
                left, right = right, left
            self.pose = self._moved(self.pose, left, right)
            self.time = end
            if end == self.watchdog:
                self.set_speeds(0, 0)
                self.watchdog = math.inf
        return self.pose

    def _moved(self, pose: Pose, left: float, right: float) -> Pose:
        x, y, heading = pose
        half_turn = (right - left) / self._build.wheel_base / 2
        chord = (left + right) / 2 * (math.sin(half_turn) / half_turn if half_turn else 1)
        heading += half_turn
        return Pose(x=x + chord * math.cos(heading), y=y + chord * math.sin(heading), heading=heading + half_turn)

    def _roll(self, wheel: Wheel, dt: float) -> float:
        """Solve lag·v′ = target − v exactly over dt, and return the distance covered on the floor."""
        build = self._build
        lag = self.spec.motor_lag
        units = wheel.command
        if wheel.goal is not None:
            units = round(POSITION_GAIN * (wheel.goal * build.tick + wheel.zero - wheel.travel) / build.speed_unit)
        target = max(-build.top_speed, min(build.top_speed, units * build.speed_unit))
        if build.ramp:
            target = max(wheel.ramped - build.ramp * dt, min(wheel.ramped + build.ramp * dt, target))
            wheel.ramped = target
        target *= min((share for until, share in self.weaknesses if self.time < until), default=1.0)
        change = (wheel.speed - target) * math.expm1(-dt / lag)
        rolled = target * dt - lag * change
        phase = wheel.slip_phase + math.tau * (wheel.travel + rolled / 2) / SLIP_LENGTH
        wheel.speed += change
        wheel.travel += rolled
        return rolled * (1 - self.spec.slip * (1 + math.sin(phase)) / 2) * self.spec.mistakes.speed_scale
