"""What the guard and the barrier had on each tick, worked out again from the recording.

The coordinator's safety core is given the recorded states and orders, and the recorded limits as its own. So it has
the team, the objectives and the claims that it had then. No planner runs, no QP, and no filter of a user's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..coordinator.barrier.prediction import Predictor
from ..coordinator.barrier.stage import BarrierStage, at_rest
from ..coordinator.config import Boot
from ..coordinator.guard.selection import Selection, Selector
from ..coordinator.protocol.core import Core
from ..errors import InputError
from ..recording import Recording
from ..transport.kernels import Floats
from ..transport.recording.ticks import Tick
from .recorded import lives

LEAST_PACE = 1e-9  # m/s; a command's top speed is recorded rounded, and zero would mean that it had no limit


class Moment(NamedTuple):
    t: float  # from the start
    nodes: list[str]  # the robots on the floor, and then the stations
    selector: Selector  # the same one for as long as the team and its objectives do not change
    selection: Selection
    values: Floats  # of the atoms of the selection's table
    log_b: float
    feasible: bool


def moments(recording: Recording, start: float, step: float = 0.0) -> Iterator[Moment]:
    """One for each tick on which a coordinator had every robot; or for the first such in each `step` seconds."""
    life = None
    slot = None
    for record in lives(recording):
        if isinstance(record, Boot):
            life = _Life(record)
        elif life:
            t = max(record.t - start, 0.0)
            life.core.receive(record.t, record.states, record.orders)
            if life.core.may_grant and not (step and int(t / step + 1e-6) == slot):
                slot = int(t / step + 1e-6) if step else None
                yield life.moment(record, t)
            if not life.take_commands(record):
                raise InputError(
                    f"{recording.folder}: the commands at {t:.2f} s do not follow from the recorded states, so the "
                    "barrier cannot be worked out. Read it with the release of nearfar that recorded it."
                )


class _Life:
    """The state of one coordinator process, rebuilt tick by tick from its boot record."""

    def __init__(self, boot: Boot) -> None:
        self.core = Core(boot, lambda memory: None)
        self._config = boot.config
        self._set_up()

    def _set_up(self) -> None:
        roster = self.core.roster
        constraints = self._config.constraints
        self._guard = self.core.guard
        self._nodes = [*roster.registered, *constraints.stations]
        self._stage = BarrierStage(
            roster.members(), roster.drives(), constraints, self._config.method, 0.0, roster.objectives
        )
        self._predictor = Predictor(list(roster.registered), self._stage.team, None)

    def moment(self, tick: Tick, t: float) -> Moment:
        core = self.core
        if core.guard is not self._guard:
            self._set_up()
        selector = self._stage.selector
        selection = selector.choose(selector.claims(core.roster.ledger.claims))
        past = core.roster.ledger.lend()
        self._predictor.update(past, tick.t)
        if core.guarded:
            p, v = self._predictor.predict(past, tick.t)
        else:
            p = np.column_stack((past.states["x"], past.states["y"]))
            v = np.column_stack((past.states["vx"], past.states["vy"]))
        movable = ~(self._predictor.silent | core.roster.memory.stopped)
        log_b, values = self._stage.value(at_rest(p, 0.0)._replace(v=v, movable=movable), selection)
        return Moment(t, self._nodes, selector, selection, values, log_b, tick.feasible)

    def take_commands(self, tick: Tick) -> bool:
        """Enter the tick's new commands in the ledger. False if this core could not have sent them."""
        roster = self.core.roster
        ledger = roster.ledger
        numbered = tick.commands.numbers["seq"].nonzero()[0]
        robots = [roster.registered.get(tick.commands.heads[place].robot) for place in numbered.tolist()]
        rows = [robot.row for robot in robots if robot]
        if len(rows) < len(robots):
            return False
        sent = tick.commands.numbers.take(numbered)
        due = np.zeros(len(ledger.newest), bool)
        limits = np.zeros((len(due), 2))
        pace = np.zeros(len(due))
        due[rows] = sent["seq"] > ledger.newest[rows]
        limits[rows] = np.column_stack((sent["limit_x"], sent["limit_y"]))
        pace[rows] = np.where(np.isnan(sent["limit_x"]), 0.0, np.maximum(sent["pace"], LEAST_PACE))
        ledger.record(due & self.core.may_grant, limits, pace, tick.t)
        return np.array_equal(ledger.newest[rows], sent["seq"])
