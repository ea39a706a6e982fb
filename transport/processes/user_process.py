"""A process that runs the user's code, a filter or a metric.

A thread would not do: that code may hold the interpreter's lock for good, exit, or crash. Nothing here waits for
longer than it is told to, whatever the other end does.
"""

import contextlib
import os
import select
import signal
import socket
import subprocess
import sys
import time
from typing import Generic, TypeVar

import msgspec

# Long waits are counted in steps of so many seconds, so that time for which this process was suspended is left out.
STEP = 0.1
MOST_PRINTED = 32 << 10  # bytes. Half of what a pipe holds, so that the child cannot block this process's output.
CHUNK = 1 << 16  # bytes that are read at once
# Kills its process group, which the child joins, when this process's end of its input closes, as by SIGKILL.
WATCHDOG = ("/bin/sh", "-c", "read -r line; kill -s KILL 0")

R = TypeVar("R", bound=msgspec.Struct)


class Lost(Exception):
    """The process is of no more use."""


class Child(Generic[R]):
    """One life of a process that runs the user's code: `module`, which answers each line with one of this kind."""

    def __init__(self, module: str, kind: type[R]) -> None:
        self._kind = kind
        self.printed = 0  # bytes
        self._unsent = b""
        self._received = b""
        self._link, theirs = socket.socketpair()
        self._link.setblocking(False)
        self._watchdog = subprocess.Popen(WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        # It finds the modules that this process would. With a fixed hash, its sets have one order in every run.
        environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"} | dict(os.environ)
        environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", module, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                process_group=self._watchdog.pid,
                env=environment,
                pass_fds=[theirs.fileno()],
            )
        assert self._process.stdout
        self._output = self._process.stdout
        os.set_blocking(self._output.fileno(), False)

    def send(self, message: object) -> None:
        self._unsent += msgspec.json.encode(message) + b"\n"

    def reply(self, wait: float) -> R | None:
        """None if it has not come within so many seconds."""
        deadline = time.monotonic() + wait
        while True:
            self._exchange()
            self._pass_on_output()
            if self._received.endswith(b"\n"):
                return self._take_reply()
            if (status := self._process.poll()) is not None:
                raise Lost(f"was ended by signal {-status}" if status < 0 else f"exited with status {status}")
            if (left := deadline - time.monotonic()) <= 0:
                return None
            poll = select.poll()
            poll.register(self._link, select.POLLIN | select.POLLOUT * bool(self._unsent))
            poll.register(self._output, select.POLLIN)
            poll.poll(1000 * left)

    def await_reply(self, limit: float) -> R:
        for _ in range(round(limit / STEP)):
            if reply := self.reply(STEP):
                return reply
        raise Lost(f"hung for {limit:g} s")

    def _exchange(self) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):  # a dead process shows in its status
            if self._unsent:
                self._unsent = self._unsent[self._link.send(self._unsent) :]
            self._received += self._link.recv(CHUNK)

    def _pass_on_output(self) -> None:
        """To standard error, since a launcher reads the coordinator's standard output."""
        with contextlib.suppress(OSError):
            data = os.read(self._output.fileno(), CHUNK)
            shown = data[: max(MOST_PRINTED - self.printed, 0)].decode(errors="replace")
            self.printed += len(data)
            if shown:
                print(shown, end="\n" * (self.printed > MOST_PRINTED), file=sys.stderr, flush=True)

    def _take_reply(self) -> R:
        line = self._received
        self._received = b""
        try:
            return msgspec.json.decode(line, type=self._kind)
        except ValueError:
            raise Lost("wrote to its connection to nearfar") from None

    def kill(self) -> None:
        """With all that it has started. This does not wait, since a large process takes time to end."""
        if self._watchdog.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._watchdog.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._watchdog.communicate()
        self._process.wait()
        self._output.close()
        self._link.close()
