"""A run as the terminal shows it: a progress bar with a line of status, and the stop key."""

import contextlib
import itertools
import os
import select
import sys
import termios
import tty
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ..lines import counted, printable, robots_named
from ..mission import Mission
from ..transport.wire.messages import Event, Status, Verb

_QUIET = ("joined", "graph")
_KEYS: dict[int, Verb] = {ord(" "): "stop", ord("r"): "resume"}
MOST_ALIKE = 5  # robots that each get a line for the same event
MISSING_AFTER = 3.0  # s; robots that are still missing then are named


class Terminal:
    def __init__(self, mission: Mission, progress: Progress, keyboard: bool) -> None:
        self.mission = mission
        self.progress = progress
        self.keyboard = keyboard
        self.counts = {robot.name: len(robot.waypoints) for robot in mission.robots}
        # Such a run lasts its whole duration.
        self.timed = any(robot.loop for robot in mission.robots) or not any(self.counts.values())
        self.task = progress.add_task("starting", total=None)
        self._compiling = False
        self._told: tuple[Event, ...] = ()
        self._out_of_touch: list[str] = []
        self._name_missing_at: float | None = None

    def log(self, text: str) -> None:
        self.progress.console.print(printable(text), markup=False, highlight=False, emoji=False, soft_wrap=True)

    def show_compiling(self, begun: int, total: int) -> None:
        if not self._compiling:
            self.log(
                f"Compiling {counted(total, 'function')} that this machine has not needed before. Later runs skip this."
            )
        self._compiling = True
        self.progress.update(self.task, description=f"compiling {begun}/{total}", completed=begun, total=total)

    def show(self, status: Status, elapsed: float) -> None:
        news = [event for event in status.events if event not in self._told and event.kind not in _QUIET]
        for (t, text), alike in itertools.groupby(news, lambda event: (event.t, event.text)):
            robots = [event.robot for event in alike]
            if len(robots) > MOST_ALIKE and robots[0]:
                robots = [f"{robots[0]}, like {len(robots) - 1} others,"]
            for robot in robots:
                who = f"robot {robot} " if robot else ""
                self.log(f"{max(elapsed + t - status.t, 0):6.1f} s  {who}{text}")
        self._told = status.events
        out_of_touch = status.out_of_touch if status.started is not None else []  # forwarders may have yet to start
        for name in out_of_touch:
            if name not in self._out_of_touch:
                self.log(f"{elapsed:6.1f} s  robot {name} is out of touch: no path of links leads to it")
        self._out_of_touch = out_of_touch
        if not (missing := [robot.robot for robot in status.robots if robot.state == "missing"]):
            self._name_missing_at = None  # all go missing for a moment when the coordinator restarts
        elif self._name_missing_at is None:
            self._name_missing_at = status.t + MISSING_AFTER
        elif status.t > self._name_missing_at:
            self.log(f"waiting for {robots_named(missing)}")
            self._name_missing_at = status.t + 10 * MISSING_AFTER

        self.counts |= {robot.robot: robot.waypoints for robot in status.robots if robot.waypoints}
        waypoints = sum(self.counts.values())
        visited = sum(min(robot.visited, self.counts.get(robot.robot, 0)) for robot in status.robots)
        states = ", ".join(f"{n} {word}" for word, n in sorted(Counter(r.state for r in status.robots).items()))
        parts = [f"{elapsed:5.1f} s", *[f"{visited}/{waypoints} waypoints"] * bool(waypoints), states]
        if status.stopped:
            parts.append(f"stop NOT CONFIRMED by {len(status.unconfirmed)}" if status.unconfirmed else "STOPPED")
        elif slowest := max(robot.lag for robot in status.robots):
            parts.append(f"{1000 * slowest:.0f} ms")
        done, total = (elapsed, self.mission.duration) if self.timed else (visited, waypoints)
        self.progress.update(self.task, description=" | ".join(parts), completed=done, total=total)

    def finish(self) -> None:
        self.progress.update(self.task, description="ending")

    def orders(self) -> Sequence[Verb]:
        if not (self.keyboard and _in_foreground()):
            return ()
        try:
            if termios.tcgetattr(0)[tty.LFLAG] & termios.ICANON:  # as a shell leaves it after Ctrl-Z and `fg`
                tty.setcbreak(0)
            typed = os.read(0, 64) if select.select([0], [], [], 0)[0] else b""
        except (OSError, termios.error):  # the terminal has closed, and SIGHUP is on its way
            return ()
        return [_KEYS[key] for key in typed.lower() if key in _KEYS]


@contextlib.contextmanager
def terminal(mission: Mission, keys: bool) -> Iterator[Terminal]:
    """With `keys`, and a keyboard to read, space stops the team and r resumes."""
    console = Console(stderr=True)
    columns = BarColumn(bar_width=16), TextColumn("{task.description}", markup=False)
    with contextlib.ExitStack() as stack:
        progress = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=5
        )
        keyboard = keys and _in_foreground()
        if keyboard:
            stack.callback(_restore, termios.tcgetattr(0))
            tty.setcbreak(0)
            print("Space stops every robot, r resumes, Ctrl-C ends the run.", file=sys.stderr)
        if console.is_terminal:
            stack.enter_context(progress)
            console.show_cursor()  # or Ctrl-Z would leave the shell without one
        yield Terminal(mission, progress, keyboard)


def _restore(modes: list[Any]) -> None:
    if _in_foreground():
        termios.tcsetattr(0, termios.TCSAFLUSH, modes)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False
