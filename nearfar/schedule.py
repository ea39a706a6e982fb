"""A mission's planned faults and changes, and its end, for `run` and `simulate` alike."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .coordinator.status.outlook import Outlook
from .mission import Fault, Mission
from .transport.sockets.faults import Outages
from .transport.wire.messages import COORDINATOR, Event, Order
from .transport.wire.motion import Vector

# s for which a run goes on, to show the robots come to rest, once nobody can move them again.
RUN_OUT = 5.0


class Change(NamedTuple):
    """What a launcher or a simulation must do at one time. The schedule has the outages from then on."""

    before: Outages
    restarts: frozenset[str]
    shoves: list[tuple[str, Vector]]
    order: Order | None  # a planned stop, or its end
    events: list[Event]


class Schedule:
    """Plays the planned faults and changes in time order, and says when the run is over. Faults may overlap."""

    def __init__(self, mission: Mission) -> None:
        self.outages = Outages()
        self._mission = mission
        self._times = sorted({t for f in mission.faults for t in (f.at, f.until) if t is not None}, reverse=True)
        self._current: list[Fault] = []
        self._last_change = 0.0
        self._planned = deque(mission.changes)
        self._order_ids = itertools.count(1)
        self._stop = 0  # the stop count that the planned stop in force was given, or 0 if there is none

    def cuts(self, robot: str) -> tuple[bool, bool]:
        """Whether a robot's own channels are cut, up and down. Under `via` the radio plays the cuts instead, so that
        it still knows where the robot is."""
        if self._mission.via:
            return False, False
        return robot in self.outages.cut_up, robot in self.outages.cut_down

    def strength(self, robot: str) -> float:
        """The share of their speed that a robot's motors deliver."""
        return min((f.scale for f in self._current if robot in f.targets), default=1.0)

    def changes(self, t: float, start: float, stops: Callable[[], int]) -> Iterator[Change]:
        """What has come due by `t` seconds into a run that began at `start`. `stops` gives the stop count."""
        faults = self._mission.faults
        while self._times and self._times[-1] <= t:
            due = self._times.pop()
            self._last_change = due
            self._current = [f for f in faults if f.at <= due < (math.inf if f.until is None else f.until)]
            before = self.outages
            self.outages = Outages(
                halted=self._hit("kill") | self._hit("freeze"),
                killed=self._hit("kill"),
                cut_up=self._hit("cut", but="down"),
                cut_down=self._hit("cut", but="up"),
                start=start,
            )
            begun = [f for f in faults if f.at == due]
            events = [Event(t=start + t, kind=f.kind, robot=name, text="begins") for f in begun for name in f.targets]
            ended = [f for f in faults if f.until == due and f.kind != "shove"]
            events += [Event(t=start + t, kind=f.kind, robot=name, text="ends") for f in ended for name in f.targets]
            yield Change(
                before=before,
                restarts=before.killed - self.outages.killed,
                shoves=[(name, f.by) for f in begun if f.kind == "shove" for name in f.targets],
                order=self._order(stops()),
                events=events,
            )

    def objective_orders(self, t: float) -> Iterator[Order]:
        """The planned changes of objectives that have come due."""
        while self._planned and self._planned[0].at <= t:
            change = self._planned.popleft()
            yield Order(id=next(self._order_ids), verb="change", require=change.require, release=change.release)

    def _hit(self, kind: str, but: str = "") -> frozenset[str]:
        names = frozenset(n for f in self._current if f.kind == kind and f.direction != but for n in f.targets)
        return frozenset(self._mission.team.drives) if kind == "cut" and COORDINATOR in names else names

    def _order(self, stops: int) -> Order | None:
        """The end of a planned stop names that stop's count, and so does not lift one that a person gave."""
        stopped = any(f.kind == "stop" for f in self._current)
        if stopped == bool(self._stop):
            return None
        order = Order(id=next(self._order_ids), verb="stop" if stopped else "resume", stops=self._stop or stops + 1)
        self._stop = order.stops if stopped else 0
        return order

    def is_over(self, t: float, outlook: Outlook, ordering: bool) -> bool:
        """Whether the duration is over, or nothing more can come of waiting. `ordering` is true while the coordinator
        has yet to answer a change of objectives."""
        if self._mission.stays:
            return False
        if t >= self._mission.duration:
            return True
        if any(f.until is not None for f in self._current):
            return False
        gone = self.outages.halted | self.outages.cut_up | self.outages.cut_down
        if COORDINATOR in gone or self._stop:
            return t > max(f.at for f in self._current) + RUN_OUT
        # A restarted coordinator moves nobody until every robot has reported. So a robot with no path never gets one.
        if outlook.missing & outlook.out_of_touch and outlook.missing <= gone | outlook.out_of_touch:
            return t > self._last_change + RUN_OUT
        to_come = self._planned and self._planned[0].at < self._mission.duration
        return outlook.is_done(gone) and not (ordering or to_come)
