"""The coordinator's end of the process that runs the user's filter.

A thread would not do: the filter may hold the interpreter's lock for good, exit, or crash. Nothing here waits for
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
from msgspec.structs import replace

from ...errors import InputError
from ...transport.processes.imports import IMPORTED
from ...transport.processes.user_code import FRESH_TIME, LOAD_TIME
from ...transport.recording.answers import Answer
from ..config import OwnFilter
from .messages import Question, Reply

HANG_TIME = 10.0  # s after which a call is given up, and the filter with it. No load delays a sound one so long.
# Long waits are counted in steps of so many seconds, so that time for which the coordinator was suspended is left out.
STEP = 0.1
SHARE_OF_TICK = 0.25  # for which a real coordinator waits. Its commands are due half a period after the tick begins.
MOST_PRINTED = 32 << 10  # bytes. Half of what a pipe holds, so that the filter cannot block the coordinator's output.
CHUNK = 1 << 16  # bytes that are read at once
# Kills its process group, which the filter joins, when the coordinator's end of its input closes, as by SIGKILL.
WATCHDOG = ("/bin/sh", "-c", "read -r line; kill -s KILL 0")

R = TypeVar("R", bound=msgspec.Struct)


class Lost(Exception):
    """The filter's process is of no more use."""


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
            reply = msgspec.json.decode(line, type=self._kind)
        except ValueError:
            raise Lost("wrote to its connection to the coordinator") from None
        if isinstance(reply, Reply):
            IMPORTED.get({}).update(reply.imported)
        return reply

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


class FilterProcess:
    """Call it once a tick. On a virtual clock it waits for each answer, so that the machine's speed changes nothing."""

    def __init__(self, own: OwnFilter, virtual_clock: bool) -> None:
        self._own = own
        self._virtual_clock = virtual_clock
        self._start()
        if self._answer.final:
            self.close()
            raise InputError(f"{self._answer.fault}. The filter cannot be loaded; mend it.")

    def _start(self) -> None:
        self._answer = Answer()  # the newest
        self._answered: tuple[str, ...] = ()  # the robots that it is for
        self._asked: tuple[str, ...] = ()  # those of the call in progress
        self._overdue = 0.0  # s for which that has missed its tick
        self._remarks: set[str] = set()
        self._child = Child(f"{__package__}.child", Reply)
        try:
            self._child.send(self._own)
            if fault := self._child.await_reply(LOAD_TIME).fault:
                self._answer = Answer(fault=fault, final=True)
        except Lost as lost:
            self._give_up(lost)
        except BaseException:
            self.close()
            raise

    def restart(self) -> None:
        """As a new coordinator would."""
        self.close()
        self._start()

    def close(self) -> None:
        self._child.close()

    def __call__(self, question: Question) -> Answer:
        if self._answer.final:
            return self._answer
        try:
            if self._virtual_clock:
                self._ask(question)
                self._take(self._child.await_reply(HANG_TIME))
            else:
                self._call_in_real_time(question)
        except Lost as lost:
            self._give_up(lost)
        answer = self._answer if self._answer.fault or self._answered == question.ids else Answer()
        return replace(answer, remarks=self._new_remarks(question.dt))

    def _call_in_real_time(self, question: Question) -> None:
        """While a call is overdue no other is made, and the last answer stands."""
        if self._asked:
            self._take(self._child.reply(0.0))
        if not self._asked:
            self._ask(question)
            self._take(self._child.reply(SHARE_OF_TICK * question.dt))
        self._overdue += question.dt * bool(self._asked)
        if self._overdue > HANG_TIME:
            raise Lost(f"hung for {HANG_TIME:g} s")
        if self._overdue > FRESH_TIME:
            self._answer = Answer(fault=f"{self._own.file}: has hung, or takes more than {FRESH_TIME:g} s to return")

    def _ask(self, question: Question) -> None:
        self._child.send(question)
        self._asked = question.ids

    def _take(self, reply: Reply | None) -> None:
        if reply:
            self._answer = Answer(accelerations=reply.accelerations, fault=reply.fault)
            self._answered = self._asked
            self._asked = ()
            self._overdue = 0.0

    def _give_up(self, lost: Lost) -> None:
        self._child.kill()
        self._answer = Answer(fault=f"{self._own.file}: {lost}", final=True)

    def _new_remarks(self, dt: float) -> tuple[str, ...]:
        remarks = []
        if self._overdue:
            remarks.append(f"took more than {1000 * SHARE_OF_TICK * dt:g} ms, so a tick went on without its answer")
        if self._child.printed > MOST_PRINTED:
            remarks.append(f"printed more than {MOST_PRINTED >> 10} KiB, and the rest is not shown")
        new = tuple(remark for remark in remarks if remark not in self._remarks)
        self._remarks.update(new)
        return new
