"""Stops a robot's wheels when the process that drives them has been killed or frozen.

That process writes one of these bytes to a pipe on every tick.
"""

import os
import select
from collections.abc import Callable

from ..errors import HardwareError
from .wheels import WheelLink

DRIVING = b"d"
RESTING = b"r"
CLOSING = b"c"
SILENCE = 0.25  # s; longer than a living process holds a speed, so the two seldom use the port at once


def watch(pipe: int, link: WheelLink, tell: Callable[[str], None]) -> None:
    """Returns once the pipe has closed and the wheels have been seen to."""
    last = RESTING
    with os.fdopen(pipe, "rb", buffering=0) as beats:
        while True:
            if not select.select([beats], [], [], SILENCE if last == DRIVING else None)[0]:
                last = RESTING if _stop(link, "stands still", tell) else CLOSING
            elif data := beats.read(1 << 16):
                last = data[-1:]
            else:
                break
    if last != RESTING:
        _stop(link, "has ended", tell)


def _stop(link: WheelLink, why: str, tell: Callable[[str], None]) -> bool:
    try:
        link.stop()
    except HardwareError as error:
        tell(f"its process {why}, and {error}")
        return False
    finally:
        link.disconnect()
    tell(f"its process {why}, so the supervisor has stopped its wheels")
    return True
