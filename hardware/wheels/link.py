"""The interface of a link to a robot's wheels. Each call blocks, so a control loop uses a `SpeedSender`."""

import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

from ..channel import Address
from ..errors import HardwareError
from .chassis import Chassis

STOP_TIMEOUT = 2.0  # s; many times what the motors need
REST_INTERVAL = 0.05  # s between checks of whether the wheels rest


class WheelLink(ABC):
    """Speeds are in m/s, always left then right. For one thread at a time."""

    def __init__(self, address: Address, model: Chassis) -> None:
        self.address = address.text
        self.model = model
        self.watchdog: float | None = None  # s of silence after which the robot should stop by itself, if any
        self._driven = False

    @property
    @abstractmethod
    def connected(self) -> bool:
        """False before `connect`, and again once the port has broken. A time-out does not break it."""

    @property
    def connection(self) -> socket.socket | None:
        """A connection that keeps every other process from the robot, if it has one."""
        return None

    @abstractmethod
    def connect(self) -> str:
        """Check that the configured robot answers, and describe it. Moves nothing; may be repeated."""

    @abstractmethod
    def halt(self) -> None:
        """Send zero once. Needs no `connect`."""

    @abstractmethod
    def poll(self) -> None:
        """Fetch the robot's own pose or odometry, after a speed has been sent."""

    @abstractmethod
    def heading(self) -> float | None:
        """The robot's own estimate of its yaw, in rad from any fixed direction. None if it has no usable one."""

    @abstractmethod
    def round_trip(self) -> float:
        """Seconds for one request that changes nothing."""

    def battery(self) -> float | None:
        """Volts, or None if the robot does not report them."""
        return None

    @abstractmethod
    def disconnect(self) -> None:
        """Close the port and leave the wheels as they are."""

    @abstractmethod
    def _drive(self, left: float, right: float) -> tuple[float, float]:
        """Returns the speeds as rounded for the robot."""

    @abstractmethod
    def _rest_check(self) -> Callable[[], bool]:
        """A function to call every `REST_INTERVAL`. It is true once the wheels rest, which may take two calls."""

    def set_speeds(self, left: float, right: float) -> tuple[float, float]:
        """Returns the speeds that the robot acknowledged, after saturation and rounding."""
        if not self.connected:
            raise HardwareError(f"{self.address}: the robot has not been identified. Connect first.")
        speeds = self.model.saturate(left, right)
        self._driven |= any(speeds)
        return self._drive(*speeds)

    def is_driven(self) -> bool:
        """Whether the robot shows that another program is driving it. Changes nothing."""
        rests = self._rest_check()
        rests()
        time.sleep(REST_INTERVAL)
        return not rests()

    def stop(self, timeout: float = STOP_TIMEOUT) -> None:
        """Send zero until the wheels rest, or raise. Needs no `connect`.

        An acknowledgement alone proves nothing: it may be a late one for an earlier speed.
        """
        deadline = time.monotonic() + timeout
        rests = self._rest_check()
        while True:
            try:
                self.halt()
                if rests():
                    self._driven = False
                    return
                cause = "They were not seen to rest."
            except HardwareError as error:
                cause = str(error).removeprefix(f"{self.address}: ")
            if time.monotonic() >= deadline:
                raise HardwareError(
                    f"{self.address}: the wheels may still be turning; stop the robot by hand. ({cause})"
                )
            time.sleep(REST_INTERVAL)

    def rest(self) -> None:
        """`stop`, if this link has driven the wheels since they were last seen to rest."""
        if self._driven:
            self.stop()

    def close(self) -> None:
        """Stop the wheels if this link has driven them, and close the port even if that fails."""
        try:
            self.rest()
        finally:
            self.disconnect()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
