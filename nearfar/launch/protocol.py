"""The JSON lines between the launcher and the supervisor on each host."""

from importlib import metadata

from msgspec import Struct

from ..hardware.wheels.link_settings import LinkSettings
from ..transport.sockets.links import Endpoint
from ..transport.wire.codec import VERSION

REVISION = 2  # of these lines
HEARTBEAT = 0.5  # s between pings
TIMEOUT = 15.0  # s of silence after which either side gives the other up


def release() -> str:
    return f"{metadata.version('nearfar')} (messages {VERSION}, launcher {REVISION})"


class Line(Struct, frozen=True, tag=True):
    """The base of them all, named by its class."""


class Spawn(Line, frozen=True):
    name: str
    module: str
    settings: str  # its first line of input
    wheels: LinkSettings | None = None  # of a robot to stop if the process cannot
    lasting: bool = False  # it is ended last, since the agents use it until they have ended


class Tell(Line, frozen=True):
    name: str
    line: str


class Signal(Line, frozen=True):
    name: str
    signal: str  # by name, since numbers differ between systems


class WatchLauncher(Line, frozen=True, tag="Mind"):
    """To the supervisor on the launcher's own machine: stop the team whenever the launcher is suspended."""

    launcher: int  # its process id
    endpoint: Endpoint  # the operator's


class Ping(Line, frozen=True):
    sent: float


class End(Line, frozen=True):
    """End every process, and send the rest of the recordings."""


class Discard(Line, frozen=True):
    """The launcher has written all of the recordings, so the host's copy may go."""


class Hello(Line, frozen=True):
    release: str
    folder: str = ""
    connection: str = ""  # SSH_CONNECTION
    platform: str = ""  # sys.platform
    files: int = 0  # that a process may have open


class Pong(Line, frozen=True):
    sent: float
    clock: float


class Output(Line, frozen=True):
    name: str
    text: str
    error: bool  # it came on standard error


class Exit(Line, frozen=True):
    name: str
    status: int


class GaveUp(Line, frozen=True):
    """The launcher has been silent for too long. One that was only suspended reads this afterwards."""


class Ended(Line, frozen=True):
    """The answer to `End`. It follows the last byte of the recordings."""


class Data(Line, frozen=True):
    """The next bytes of a recording."""

    file: str
    data: bytes


Request = Spawn | Tell | Signal | WatchLauncher | Ping | End | Discard
Report = Hello | Pong | Output | Exit | GaveUp | Ended | Data
