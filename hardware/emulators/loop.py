"""Timers and readable files, served in one thread."""

import heapq
import itertools
import selectors
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

Action = Callable[[], object]


class Loop:
    """A timer sees `now` as the time it was set for, however late it runs. So time grids are exact."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.epoch = clock()
        self.now = 0.0
        self.resources = ExitStack()
        self._clock = clock
        self._selector = self.resources.enter_context(selectors.DefaultSelector())
        self._timers: list[tuple[float, int, Action]] = []
        self._order = itertools.count()

    def elapsed(self) -> float:
        return self._clock() - self.epoch

    def watch(self, fd: int, action: Action) -> None:
        self._selector.register(fd, selectors.EVENT_READ, action)

    def unwatch(self, fd: int) -> None:
        self._selector.unregister(fd)

    def at(self, time: float, action: Action) -> None:
        heapq.heappush(self._timers, (time, next(self._order), action))

    def every(self, rate: float, action: Action) -> None:
        def tick(count: int) -> None:
            self.at((count + 1) / rate, partial(tick, count + 1))
            action()

        self.at(0.0, partial(tick, 0))

    def step(self, wait: float) -> bool:
        if self._timers:
            wait = min(wait, self._timers[0][0] - self.elapsed())
        ready = self._selector.select(max(wait, 0))
        present = self.elapsed()
        while self._timers and self._timers[0][0] <= present:
            self.now, _, action = heapq.heappop(self._timers)
            action()
        self.now = present
        for key, _ in ready:
            key.data()
        return bool(ready)
