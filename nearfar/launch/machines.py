"""The launcher's handle on one host's supervisor, started directly or through OpenSSH."""

import contextlib
import math
import queue
import shlex
import subprocess
import sys
import threading
import time
from collections import deque
from pathlib import Path

import msgspec

from ..errors import RunError
from ..mission import Host
from .protocol import (
    HEARTBEAT,
    TIMEOUT,
    Data,
    Discard,
    Ended,
    Exit,
    GaveUp,
    Hello,
    Output,
    Ping,
    Pong,
    Report,
    Request,
    release,
)

SUPERVISOR = "nearfar.launch.supervisor"
CONNECT_TIME = 30.0  # s
CLOCK_SAMPLES = 12  # pings; the quickest gives the offset, to within half of its round trip
_SSH_FAILED = 255
# BatchMode refuses an unknown host key and never asks for a password. The rest set aside what ~/.ssh/config may
# ask of a person's own logins, as scp does. A shared connection is used if there is one, but never started.
_SSH_OPTIONS = (
    "BatchMode=yes",
    "ClearAllForwardings=yes",
    "ControlMaster=no",
    "ForwardAgent=no",
    "ForwardX11=no",
    "PermitLocalCommand=no",
    "RemoteCommand=none",
    "RequestTTY=no",
)
_REPORT_START = b'{"type"'

Reports = queue.SimpleQueue[tuple["Machine", Output | Exit | RunError]]


def ssh_command(host: Host, config: Path | None) -> list[str]:
    """The destination and the interpreter's path are data to ssh and to the remote shell; only a leading ~/ is
    expanded."""
    home, python = ("~/", host.python[2:]) if host.python.startswith("~/") else ("", host.python)
    python = shlex.quote(f"./{python}" if python.startswith("-") else python)
    options = [*(f"-o{option}" for option in _SSH_OPTIONS), *(["-F", str(config)] if config else [])]
    return ["ssh", *options, "--", host.destination, f"exec {home}{python} -P -m {SUPERVISOR}"]


class Machine:
    def __init__(self, host: Host | None, folder: Path, reports: Reports, ssh_config: Path | None) -> None:
        self.host = host
        self.folder = folder
        self.reports = reports
        self.label = host.destination if host else "this machine"
        self.hello: Hello | None = None
        self.ahead = 0.0  # s by which its monotonic clock is ahead of the launcher's
        self.delivered = False  # every byte of its recordings has been written here
        self._unwritten = False
        self._over = threading.Event()  # it has ended its processes, or is lost
        self._replies: queue.SimpleQueue[Hello | Pong | None] = queue.SimpleQueue()
        self._last_lines: deque[str] = deque(maxlen=5)
        self._silence = 0.0  # s, counted in heartbeats, so that the launcher's own suspension is left out
        self._lock = threading.Lock()
        command = (
            ssh_command(host, ssh_config) if host else [sys.executable, "-P", "-m", SUPERVISOR, str(folder.resolve())]
        )
        try:
            # In its own session, so that Ctrl-C reaches only the launcher, which ends things in order.
            pipe = subprocess.PIPE
            self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
        except OSError as error:
            mend = "Install the OpenSSH client." if isinstance(error, FileNotFoundError) else "Check `ulimit -a`."
            raise RunError(f"cannot start {command[0]} ({error.strerror}). {mend}") from None
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._error_reader = threading.Thread(target=self._read_errors, daemon=True)
        self._error_reader.start()  # first, since the other joins it
        self._reader.start()
        threading.Thread(target=self._send_heartbeats, daemon=True).start()

    def connect(self) -> Hello:
        """Wait for the supervisor, check its release, and measure its clock."""
        while not isinstance(hello := self._reply(), Hello):
            pass
        if hello.release != release():
            raise RunError(f"{self.label} has nearfar {hello.release}, and this machine {release()}. {self._install()}")
        quickest = math.inf
        for _ in range(CLOCK_SAMPLES if self.host else 0):
            sent = time.monotonic()
            self.send(Ping(sent))
            while not (isinstance(pong := self._reply(), Pong) and pong.sent == sent):
                pass  # the answer to a heartbeat, which may have waited through the whole login
            now = time.monotonic()
            if now - sent < quickest:
                quickest = now - sent
                self.ahead = pong.clock - (now + sent) / 2
        self._last_lines.clear()
        self.hello = hello
        return hello

    def _reply(self) -> Hello | Pong:
        try:
            if reply := self._replies.get(timeout=CONNECT_TIME):
                return reply
        except queue.Empty:
            raise RunError(f"{self.label} did not answer within {CONNECT_TIME:g} s. Check that it is up.") from None
        said = " ".join(self._last_lines) or "no message"
        if self.process.wait() == _SSH_FAILED:
            mend = f"Make `ssh {shlex.quote(self.label)}` log in without a question, then try again."
            if "Connection closed" in said or "Connection reset" in said:
                mend = "Its sshd, or a jump host's, may be busy with other logins (MaxStartups). Try again."
            raise RunError(f"ssh to {self.label} failed ({said}). {mend}")
        path = f"Check `hosts.{self.label}.python`, the path of a Python there that has nearfar installed."
        raise RunError(f"nearfar does not start on {self.label} ({said}). {path} {self._install()}")

    def _install(self) -> str:
        return (
            "To install it: it needs Python 3.11 or later; Ubuntu 22.04's python3 is 3.10 (see docs/guides/lab.md). "
            "Copy this checkout there, run `python3 -m venv ~/nearfar && ~/nearfar/bin/pip install .` in it with "
            f"such a Python, and put `hosts: {{{self.label}: {{python: ~/nearfar/bin/python}}}}` in the scenario."
        )

    def send(self, request: Request) -> None:
        assert self.process.stdin
        with self._lock, contextlib.suppress(BrokenPipeError, ValueError):  # its reader reports the loss
            self.process.stdin.write(msgspec.json.encode(request) + b"\n")
            self.process.stdin.flush()

    def _send_heartbeats(self) -> None:
        while self.process.poll() is None:
            time.sleep(HEARTBEAT)
            self.send(Ping(time.monotonic()))
            self._silence += HEARTBEAT
            if self.hello and self._silence > TIMEOUT:
                self._lost(f"{self.label} has been silent for {TIMEOUT:g} s, and ends its processes.")
                self.process.kill()

    def _lost(self, why: str) -> None:
        kept = f" The end of its recording stays in {self.hello.folder} there." if self.host and self.hello else ""
        self.reports.put((self, RunError(why + kept)))
        self._over.set()

    def _read(self) -> None:
        assert self.process.stdout
        decode = msgspec.json.Decoder(Report).decode
        for line in self.process.stdout:
            try:
                report = decode(line[max(line.rfind(_REPORT_START), 0) :])  # a banner may lack its last newline
            except (msgspec.DecodeError, UnicodeError):  # a login script's banner, or a report that was cut off
                if not self.hello:
                    self._last_lines.append(line.decode(errors="replace").strip())
                continue
            self._silence = 0.0
            if isinstance(report, Data):
                self._keep(report)
            elif isinstance(report, Output | Exit):
                self.reports.put((self, report))
            elif isinstance(report, GaveUp):
                self._lost(f"{self.label} heard nothing from `run` for {TIMEOUT:g} s, and has ended its processes.")
            elif isinstance(report, Ended):
                self.delivered = not self._unwritten
                self._over.set()
            elif not self.hello:
                self._replies.put(report)
        self._error_reader.join(1)
        self._replies.put(None)
        self._lost(f"lost {self.label} ({' '.join(self._last_lines) or 'its supervisor ended'}).")

    def _keep(self, piece: Data) -> None:
        if self._unwritten:  # or the file would have a hole
            return
        path = self.folder / "recording" / Path(piece.file).name
        try:
            with path.open("ab") as file:
                file.write(piece.data)
        except OSError as error:
            self._unwritten = True
            self.reports.put((self, RunError(f"{path}: cannot be written ({error.strerror}). Free some space.")))

    def _read_errors(self) -> None:
        assert self.process.stderr
        for line in self.process.stderr:
            self._last_lines.append(line.decode(errors="replace").strip())

    def wait_for_end(self) -> None:
        """After `End`. `_send_heartbeats` gives it up if it falls silent."""
        if self.hello:
            self._over.wait()

    def close(self) -> None:
        assert self.process.stdin
        if self.delivered:
            self.send(Discard())
        with self._lock, contextlib.suppress(BrokenPipeError):
            self.process.stdin.close()
        if not self.hello:
            self.process.terminate()
        self.process.wait()
        self._reader.join(TIMEOUT)
