"""Stops a robot's wheels when the process that drives them has been killed or frozen.

That process writes one of these bytes to a pipe on every tick. Under `run`, its host's supervisor reads them.
Otherwise it starts this module, as a supervisor of its own.
"""

import contextlib
import os
import select
import subprocess
import sys
from collections.abc import Callable, Iterator

from ...transport.child import Lifeline, serve
from ...transport.crash import say
from ..errors import HardwareError
from .wheels import STOP_TIMEOUT, WheelLink, wheel_link

DRIVING = b"d"
RESTING = b"r"
STOPPING = b"s"  # it is stopping them itself, which takes longer than a tick
SILENCE = 0.25  # s; longer than a living process holds a speed, so the two seldom use the port at once
_PATIENCE = {DRIVING: SILENCE, STOPPING: STOP_TIMEOUT + 1}  # s of silence after each word; a stop may overrun a little
_READY = b"ready\n"


def watch(pipe: int, address: str, model: str, tell: Callable[[str], None]) -> None:
    """Returns once the pipe has closed and the wheels have been seen to."""
    link = wheel_link(address, model, firmware=0)  # zero is the same in every firmware's scale
    last = RESTING
    patience = None
    with os.fdopen(pipe, "rb", buffering=0) as beats:
        while True:
            if not select.select([beats], [], [], patience)[0]:
                last = RESTING if _stop(link, "stands still", tell) else last
                patience = None
            elif data := beats.read(1 << 16):
                last = data[-1:]
                patience = _PATIENCE.get(last)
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


@contextlib.contextmanager
def own_supervisor(robot: str, link: WheelLink) -> Iterator[int]:
    """The pipe to a new supervisor, once that is ready. It is in a session of its own, out of the terminal's reach."""
    command = [sys.executable, "-P", "-m", __name__, robot, link.address, link.model.name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdin
        assert process.stdout
        if _READY not in process.stdout:
            raise HardwareError(f"{link.address}: its supervisor did not start, so it is not driven. Try again.")
        os.set_blocking(process.stdin.fileno(), False)
        yield process.stdin.fileno()


def main(_: Lifeline) -> None:
    """Only the end of the pipe ends it: a service manager's SIGTERM comes just when it is needed."""
    robot, address, model = sys.argv[1:]
    with contextlib.suppress(BrokenPipeError):
        os.write(1, _READY)
    watch(0, address, model, lambda text: say(f"robot {robot}: {text}"))


if __name__ == "__main__":
    serve(main)
