"""`nearfar run`, as the child of a script. It ends when the script does, however that dies."""

import contextlib
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec import Struct

from ..cli.runs import conduct_run
from ..launch import run as launch
from ..lines import printable, warn
from ..live.page import live_page
from ..mission import Mission
from ..recording import RunFolder
from ..scenario.hardware import hazards
from ..transport.processes.child import Inbox, serve
from ..transport.wire.messages import Status, Verb
from .progress import PARTING_TIME, is_at_rest

READY = b"ready\n"  # its one line of output, once every robot has joined
END = b"end"  # the line by which the script says that it is done


class Settings(Struct, frozen=True):
    mission: Mission
    out: str
    script: int  # its process id


class Dismissed(Exception):
    """The script is done."""


class ScriptViewer:
    """A viewer that shows nothing, and ends the run. If the script has died, it first stops the team."""

    def __init__(self, inbox: Inbox, script: int, ready: int) -> None:
        self._inbox = inbox
        self._script = script
        self._ready: int | None = ready
        self._at_rest = True
        self._deadline: float | None = None  # for the team to come to rest

    def show(self, status: Status, elapsed: float) -> None:
        self._at_rest = is_at_rest(status)
        if self._ready is not None and status.started is not None:
            with contextlib.suppress(BrokenPipeError):
                os.write(self._ready, READY)
            self._ready = None

    def orders(self) -> Sequence[Verb]:
        if END in self._inbox.lines():
            raise Dismissed
        if not self._inbox.ending and os.getppid() == self._script:  # a fork of it may be holding the pipe open
            return ()
        if self._at_rest or (self._deadline and time.monotonic() > self._deadline):
            raise KeyboardInterrupt
        if self._deadline:
            return ()
        self._deadline = time.monotonic() + PARTING_TIME
        return ("stop",)

    def finish(self) -> None:
        """The script learns of the end from this process's exit."""


def _log(text: str) -> None:
    with contextlib.suppress(OSError):  # the script is gone
        print(printable(text), file=sys.stderr)


def main(inbox: Inbox) -> None:
    settings = msgspec.json.decode(inbox.settings(), type=Settings)
    mission = settings.mission
    viewer = ScriptViewer(inbox, settings.script, os.dup(1))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # the script reads the summary, and not its words
    warn(hazards(mission))

    def work(folder: RunFolder) -> None:
        _log(page.server.invitation)
        with contextlib.suppress(Dismissed):
            launch.run(mission, folder, [viewer, page], _log)

    with live_page(mission, "127.0.0.1:0") as page:
        conduct_run(mission, Path(settings.out), time.time(), work)
        page.end("The run has ended. Its verdict is in report.html.")


if __name__ == "__main__":
    serve(main)
