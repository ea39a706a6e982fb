"""A team of real processes. They have a launcher of their own, so they go on between a notebook's cells."""

import contextlib
import itertools
import math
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
from ..transport.sockets.links import Client
from ..transport.wire.codec import Codec
from ..transport.wire.messages import Order, Request, Status, Verb
from . import launcher

POLL = 0.02  # s
ANSWER_TIME = 30.0  # s for a coordinator that has just had every robot to answer us too
MOST_REQUESTS = 500  # in one message, so that it has room for the longest ids
# s by which a loop may fall behind and still catch up. After a longer stall, the missed steps are skipped.
CATCH_UP_TIME = 0.25


class Real:
    def __init__(self, mission: Mission, out: Path) -> None:
        self._out = out
        self._last_words = ""
        self._ending = False
        self._dt = mission.dt
        self._beat = -math.inf  # when the last step was due to end
        self._lock = threading.Condition()  # over the next six, and the link for requests
        self._orders: list[tuple[Verb, dict[str, Any]]] = []  # that the operator's thread has yet to take
        self._current = False  # the status is from after every order
        self._status: Status | None = None
        self._refusal = ""
        self._heard = -math.inf  # when that status came
        self._requests: dict[str, Request] = {}  # that have yet to be sent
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
        endpoint = read_contact(self._out)
        self._operator = Operator(endpoint)
        self._link = Client(endpoint)  # for requests, so that no stop ever waits behind them
        self._codec = Codec(endpoint.run)
        self._threads.append(threading.Thread(target=self._operate, daemon=True))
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

    def _operate(self) -> None:
        """The only thread that uses the operator's socket."""
        with contextlib.closing(self._operator) as operator, contextlib.closing(self._link):
            while not self._ending:
                answers = operator.poll(POLL)
                with self._lock:
                    for status in answers:
                        self._status = status
                        self._heard = time.monotonic()
                        self._lock.notify_all()
                        self._refusal = status.refusal or self._refusal
                    for verb, fields in self._orders:
                        operator.submit(verb, **fields)
                    self._orders.clear()
                    self._current = not operator.pending
                    self._link.receive()  # which keeps it connected
                    self._send_requests()

    def _send_requests(self) -> None:
        """With the lock held."""
        requests = iter(self._requests.items())
        while part := dict(itertools.islice(requests, MOST_REQUESTS)):
            self._link.send(self._codec.encode(Order(id=0, verb="drive", requests=part)))
        self._requests = {}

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

    def request(self, requests: dict[str, Request]) -> None:
        with self._lock:
            self._requests |= requests

    def watch_every_tick(self) -> None:
        if not self._operator.every_tick:
            self._operator.every_tick = True
            asked = time.monotonic()
            self._await_status(asked, asked + CATCH_UP_TIME)

    def _await_status(self, since: float, deadline: float) -> None:
        with self._lock:
            self._lock.wait_for(lambda: self._heard > since, deadline - time.monotonic())

    def advance(self, seconds: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        self._check()

    def step(self) -> None:
        """Return a quarter of a period after the coordinator's tick. By then that tick's status has arrived, and the
        script's next requests are in time for the next tick, as in a simulation."""
        self.watch_every_tick()
        with self._lock:
            self._send_requests()
        now = time.monotonic()
        self._beat += self._dt
        if now > self._beat + CATCH_UP_TIME:
            self._beat = now + self._dt / 2 + (self._heard - now - self._dt / 4) % self._dt
        time.sleep(max(self._beat - now, 0.0))
        self._await_status(now, self._beat + self._dt / 2)  # one that is a little late is worth waiting for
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
