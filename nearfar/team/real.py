"""A team of real processes. They have a launcher of their own, so they go on between a notebook's cells."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import Any

import msgspec

from ..errors import InputError, RunError
from ..launch.operator import Operator, read_contact
from ..mission import Mission
from ..transport.wire.messages import Status, Verb
from . import launcher

POLL = 0.02  # s
ANSWER_TIME = 30.0  # s for a coordinator that has just had every robot to answer us too


class Real:
    def __init__(self, mission: Mission, out: Path) -> None:
        self._out = out
        self._last_words = ""
        self._ending = False
        self._lock = threading.Lock()  # over the next four
        self._orders: list[tuple[Verb, dict[str, Any]]] = []  # that the operator's thread has yet to take
        self._current = False  # the status is from after every order
        self._status: Status | None = None
        self._refusal = ""
        # In its own session, so that Ctrl-C reaches only the script.
        pipe = subprocess.PIPE
        command = [sys.executable, "-P", "-m", launcher.__name__]
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True)
        self._threads = [threading.Thread(target=self._pass_on_errors, daemon=True)]
        self._threads[0].start()
        try:
            self._join(launcher.Settings(mission=mission, out=str(out), script=os.getpid()))
        except BaseException:
            self.close(interrupted=True)
            raise
        self._began = time.monotonic()

    def _join(self, settings: launcher.Settings) -> None:
        assert self._process.stdout
        self._tell(msgspec.json.encode(settings))
        if self._process.stdout.readline() != launcher.READY:
            raise self._failure()
        self._threads.append(
            threading.Thread(target=self._operate, args=(Operator(read_contact(self._out)),), daemon=True)
        )
        self._threads[1].start()
        deadline = time.monotonic() + ANSWER_TIME
        while not self._status:
            if time.monotonic() > deadline:
                raise RunError(f"the coordinator did not answer within {ANSWER_TIME:g} s. Check the machine's load.")
            self.advance(POLL)

    def _tell(self, line: bytes) -> None:
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):  # its own words say why
            self._process.stdin.write(line + b"\n")
            self._process.stdin.flush()

    def _pass_on_errors(self) -> None:
        assert self._process.stderr
        for line in self._process.stderr:
            self._last_words = line.decode(errors="replace").rstrip()
            with contextlib.suppress(OSError, ValueError):  # or the launcher would block on a full pipe
                print(self._last_words, file=sys.stderr)

    def _operate(self, operator: Operator) -> None:
        """The only thread that uses the socket."""
        with contextlib.closing(operator):
            while not self._ending:
                answers = operator.poll(POLL)
                with self._lock:
                    for status in answers:
                        self._status = status
                        self._refusal = status.refusal or self._refusal
                    for verb, fields in self._orders:
                        operator.submit(verb, **fields)
                    self._orders.clear()
                    self._current = not operator.pending

    def _failure(self) -> InputError | RunError:
        status = self._process.wait()
        self._threads[0].join()
        if status == InputError.status:
            return InputError(self._last_words)
        return RunError(f"the run in {self._out} has ended. {self._last_words}")

    def _check(self) -> None:
        if self._process.poll() is not None:
            raise self._failure()
        with self._lock:
            refusal = self._refusal
            self._refusal = ""
        if refusal:
            raise InputError(refusal)

    @property
    def now(self) -> float:
        return time.monotonic() - self._began

    def submit(self, verb: Verb, **fields: Any) -> None:
        with self._lock:
            self._orders.append((verb, fields))
            self._current = False
        self._check()  # afterwards, so that no old refusal holds up a stop

    def look(self) -> tuple[Status, bool]:
        self._check()
        with self._lock:
            assert self._status
            return self._status, self._current

    def advance(self, seconds: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        self._check()

    def close(self, interrupted: bool) -> None:
        self._ending = True
        if interrupted:
            self._process.terminate()
        else:
            self._tell(launcher.END)
        with contextlib.suppress(BrokenPipeError), self._process:  # which closes its pipes
            self._process.wait()
            for thread in self._threads:
                thread.join()
