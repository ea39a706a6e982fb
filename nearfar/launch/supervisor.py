"""Starts, signals and ends the processes of one host. The launcher runs one on each.

It ends them all when its input closes or falls silent. So nothing outlives the launcher, however
that dies. It stops the wheels of an agent that is killed or frozen, and the team if the launcher is suspended.
Given no folder it works in a temporary one, and sends the recordings as they grow. It deletes them only
once the launcher says that it has them all.
"""

import contextlib
import os
import queue
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO

import msgspec

from ..hardware.wheels.failsafe import heartbeat_sockets, supervise_wheels
from ..hardware.wheels.link_settings import LinkSettings
from ..transport.processes.child import Inbox, raise_file_limit, serve
from .dead_man import LOOK_PERIOD, DeadMansSwitch
from .protocol import (
    TIMEOUT,
    Data,
    Discard,
    End,
    Ended,
    Exit,
    GaveUp,
    Hello,
    Output,
    Ping,
    Pong,
    Report,
    Request,
    Signal,
    Spawn,
    Tell,
    WatchLauncher,
    release,
)

GRACE = 1.5  # s between SIGTERM and SIGKILL
SEND_PERIOD = 0.25  # s between looks at the recordings
DRAIN_TIME = 0.5  # s for an ended child's last lines; a process that it started may keep the pipes open


class Sender(threading.Thread):
    """Writes to the launcher. It may block on a cut network, so the supervisor never waits on it."""

    def __init__(self, recordings: Path | None) -> None:
        super().__init__(daemon=True)
        self.reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        self.recordings = recordings
        self._sent: dict[Path, int] = {}

    def run(self) -> None:
        due = 0.0
        with contextlib.suppress(BrokenPipeError), os.fdopen(os.dup(1), "wb") as self._output:
            while True:
                with contextlib.suppress(queue.Empty):
                    if not (report := self.reports.get(timeout=SEND_PERIOD)):
                        break
                    if isinstance(report, Ended):
                        self._send_recordings()
                    self._write(report)
                if time.monotonic() > due:
                    self._send_recordings()
                    due = time.monotonic() + SEND_PERIOD
            self._send_recordings()

    def _write(self, report: Report) -> None:
        self._output.write(msgspec.json.encode(report) + b"\n")
        self._output.flush()

    def _send_recordings(self) -> None:
        for path in self.recordings.glob("*.mcap") if self.recordings else ():
            with path.open("rb") as file:
                file.seek(self._sent.get(path, 0))
                while data := file.read(1 << 16):
                    self._write(Data(path.name, data))
                self._sent[path] = file.tell()


class Child:
    def __init__(self, request: Spawn, sender: Sender) -> None:
        self.name = request.name
        self.sender = sender
        pipe = subprocess.PIPE
        # -P keeps the working folder's modules out. One thread each, since the work is small.
        command = [sys.executable, "-P", "-u", "-m", request.module]
        environment = {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ)
        self.lasting = request.lasting
        self.dismissed = False  # the supervisor ends it, so its exit would hide the real cause
        self._wheels: threading.Thread | None = None
        passed = [self._watch_wheels(request.wheels)] if request.wheels else []
        self.process = subprocess.Popen(
            [*command, *map(str, passed)],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            process_group=0,
            env=environment,
            pass_fds=passed,
        )
        for end in passed:
            os.close(end)
        self.input: queue.SimpleQueue[str | None] = queue.SimpleQueue()  # lines to write; None once it has exited
        self.input.put(request.settings)
        threading.Thread(target=self._write_input, daemon=True).start()
        self.watcher = threading.Thread(target=self._watch, daemon=True)
        self.watcher.start()

    def _write_input(self) -> None:
        """In a thread of its own, since a frozen child's pipe may fill, and the supervisor must never block."""
        assert self.process.stdin
        with contextlib.suppress(BrokenPipeError), self.process.stdin as pipe:
            while (line := self.input.get()) is not None:
                pipe.write(line.encode() + b"\n")
                pipe.flush()

    def _watch_wheels(self, settings: LinkSettings) -> int:
        """Returns the descriptor of the heartbeat by which the child must show that it lives."""
        ours, theirs = heartbeat_sockets()

        def tell(text: str) -> None:
            self.sender.reports.put(Output(name=self.name, text=text, error=True))

        self._wheels = threading.Thread(target=supervise_wheels, args=(ours, settings, tell), daemon=True)
        self._wheels.start()
        return theirs.detach()

    def _relay(self, stream: IO[bytes], error: bool) -> None:
        with stream:
            while line := stream.readline(1 << 16):
                self.sender.reports.put(
                    Output(name=self.name, text=line.decode(errors="replace").rstrip(), error=error)
                )

    def _watch(self) -> None:
        streams = ((self.process.stdout, False), (self.process.stderr, True))
        relays = [threading.Thread(target=self._relay, args=stream, daemon=True) for stream in streams]
        for relay in relays:
            relay.start()
        status = self.process.wait()
        self.input.put(None)
        for relay in relays:
            relay.join(DRAIN_TIME)
        if self._wheels:
            self._wheels.join(TIMEOUT / 3)
        if not self.dismissed:
            self.sender.reports.put(Exit(self.name, status))


def end_all(children: dict[str, Child]) -> None:
    for lasting in (False, True):
        _end([child for child in children.values() if child.lasting == lasting])


def _end(children: list[Child]) -> None:
    for child in children:
        child.dismissed = True
        child.process.terminate()
        child.process.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + GRACE
    for child in children:
        try:
            child.process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.process.kill()
    for child in children:
        child.watcher.join()


def main(inbox: Inbox) -> None:
    remote = len(sys.argv) < 2
    folder = Path(tempfile.mkdtemp(prefix="nearfar-") if remote else sys.argv[1])
    sender = Sender(folder / "recording" if remote else None)
    sender.start()
    connection = os.environ.get("SSH_CONNECTION", "")
    sender.reports.put(Hello(release(), str(folder), connection, platform=sys.platform, files=raise_file_limit()))
    children: dict[str, Child] = {}
    decode = msgspec.json.Decoder(Request).decode
    heard = time.monotonic()
    switch = None
    delivered = False
    os.set_blocking(0, False)
    try:
        while not inbox.ending and time.monotonic() < heard + TIMEOUT:
            select.select([0], [], [], LOOK_PERIOD)
            for line in inbox.lines():
                match decode(line):
                    case Spawn(name) as request:
                        if name in children:  # a planned kill that has not quite finished
                            children[name].watcher.join()
                        children[name] = Child(request, sender)
                    case Tell(name, text):
                        children[name].input.put(text)
                    case Signal(name, word):
                        children[name].process.send_signal(signal.Signals[word])
                    case WatchLauncher() as watching:
                        switch = DeadMansSwitch(watching)
                    case Ping(sent):
                        sender.reports.put(Pong(sent, time.monotonic()))
                    case End():
                        end_all(children)
                        sender.reports.put(Ended())
                    case Discard():
                        delivered = True
                heard = time.monotonic()
            if switch:
                switch.check()
                heard = time.monotonic() if switch.suspended else heard
        if not inbox.ending:
            sender.reports.put(GaveUp())
    finally:
        end_all(children)
        sender.reports.put(None)
        sender.join(TIMEOUT if inbox.ending else 0)
        # What has been written to ssh may never arrive.
        if remote and (delivered or not children):
            shutil.rmtree(folder)


if __name__ == "__main__":
    serve(main)
