"""A dead man's switch: while the launcher is suspended no key or page can stop the team, so its supervisor does."""

from pathlib import Path

from ..transport.sockets.names import lookup_of
from .operator import Operator
from .protocol import WatchLauncher

LOOK_PERIOD = 0.02  # s between looks at the launcher; a tick at the usual rate


class DeadMansSwitch:
    def __init__(self, request: WatchLauncher) -> None:
        self.suspended = False
        self._request = request
        self._operator: Operator | None = None  # until the stop is answered
        lookup_of(request.endpoint.host).refresh()  # now, so that the stop will not wait for it

    def check(self) -> None:
        """Never blocks. The stop is repeated until a coordinator answers, even one that has yet to start."""
        suspended = _is_suspended(self._request.launcher)
        if suspended and not self.suspended and not self._operator:
            self._operator = Operator(self._request.endpoint)
            self._operator.submit("stop")
        self.suspended = suspended
        if self._operator:
            self._operator.poll(LOOK_PERIOD)
            if not self._operator.pending:
                self._operator.close()
                self._operator = None


def _is_suspended(pid: int) -> bool:
    """Read from /proc, since SIGSTOP cannot be caught, and a launcher that is silent may only be busy."""
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[0] == b"T"
    except OSError:
        return False
