"""The process in which `MotionCaptureSource` runs the `motioncapture` package."""

import itertools
import json
import math
import os
import signal
import socket
import sys
import threading
from contextlib import suppress

ALARM_MARGIN = 2  # s past the parent's own time-out, so that a living parent reports it first


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def relay(fd: int, system: str, options: dict[str, str], bodies: list[str], timeout: float) -> None:
    """Send each frame as [number, {name: position + rotation}], or a failure as its text."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    parent = socket.socket(fileno=fd)
    try:
        import motioncapture

        # That thread cannot run during `connect`, but an unhandled alarm ends a process whatever it does.
        signal.alarm(math.ceil(timeout) + ALARM_MARGIN)
        capture = motioncapture.connect(system, options)
        signal.alarm(0)
        for frame in itertools.count():
            capture.waitForNextFrame()
            seen = {
                name: [*map(float, body.position), *(float(getattr(body.rotation, axis)) for axis in "xyzw")]
                for name, body in capture.rigidBodies.items()
                if name in bodies
            }
            # VRPN is polled on a timer, and gives no bodies at all when it is asked between two frames.
            if seen or system != "vrpn":
                with suppress(BlockingIOError):  # waiting would queue old frames inside the package
                    parent.send(json.dumps([frame, seen]).encode(), socket.MSG_DONTWAIT)
    except Exception as error:  # C++ exceptions arrive as several built-in types
        with suppress(OSError):
            parent.send(json.dumps(str(error).rstrip(".!")).encode())


if __name__ == "__main__":
    relay(*json.loads(sys.argv[1]))
