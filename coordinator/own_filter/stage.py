"""The user's filter in the place of the barrier's QP. Like the barrier it only proposes, and it does no I/O."""

from collections.abc import Sequence

import numpy as np

from ...transport.kernels import Floats, Ints, Mask
from ...transport.recording.answers import Answer
from ...transport.wire.messages import BARRIER, GUARD, INVALID
from ..barrier.stage import BarrierStage, Situation
from ..guard.guard import Proposal, Survey
from ..guard.selection import Selection
from ..protocol.journal import Journal
from .messages import Ask, Question

MOST_FAULTS = 5  # that become events, besides a final one


class FilterCalls:
    """Asks the filter, and makes events of its faults. It lasts as long as the coordinator."""

    def __init__(self, name: str, ask: Ask | None, journal: Journal) -> None:
        self.ask: Ask = ask or (lambda _: Answer(fault="it was not started", final=True))
        self._new: Answer | None = None
        self._name = name
        self._journal = journal
        self._faults: set[str] = set()  # that have been told
        self._last = Answer()
        self._overruled = False

    def __call__(self, question: Question) -> Answer:
        answer = self.ask(question)
        for remark in answer.remarks:
            self._journal.note("filter", None, f"filter {self._name} {remark}")
        if answer.final and not self._last.final:
            self._journal.note("error", None, f"filter {self._name} is given up, so all robots brake ({answer.fault}).")
        elif answer.fault and not self._last.fault:
            self._tell(answer.fault)
        self._new = answer
        self._last = answer
        return answer

    def take_answer(self) -> Answer | None:
        """The answer since the last call, if the filter was asked."""
        answer = self._new
        self._new = None
        return answer

    def _tell(self, fault: str) -> None:
        if fault not in self._faults and len(self._faults) < MOST_FAULTS:
            self._faults.add(fault)
            self._journal.note("error", None, f"filter {self._name} failed, so all robots brake meanwhile ({fault}).")

    def note_overruled(self, names: Sequence[str], robots: Mask) -> None:
        if not self._overruled and robots.any():
            self._overruled = True
            robot = names[int(robots.argmax())]
            self._journal.note("filter", None, f"the guard first overruled filter {self._name}, for robot {robot}")


class OwnFilterStage(BarrierStage):
    """Under the guard, its limits are still moved to the nearest points that will be allowed. Call `prepare` before
    each `propose`."""

    def prepare(self, calls: FilterCalls, names: Sequence[str], t: float, ages: Floats) -> None:
        self._calls = calls
        self._names = tuple(names)
        self._t = t
        self._ages = ages

    @property
    def braking(self) -> bool:
        """The filter gave nothing on this tick."""
        return self._answer.accelerations is None

    def propose(self, survey: Survey, situation: Situation, request: Floats, reasons: Ints) -> Proposal:
        proposal = super().propose(survey, situation, request, reasons)
        self._driven = situation.movable & (not self.braking)
        if self.braking:
            proposal.pace[:] = 0.0
            # BARRIER lets the routes stage call a robot blocked, and so end the run. A passing fault must not.
            reasons[:] = INVALID | BARRIER * self._answer.final
        return proposal

    def note_outcome(self, v: Floats, u: Floats, pace: Floats, reasons: Ints) -> None:
        super().note_outcome(v, u, pace, reasons)
        self._calls.note_overruled(self._names, self._driven & (reasons & GUARD != 0))

    def _solve_row(self, situation: Situation, request: Floats, nominal: Floats, selection: Selection) -> Floats:
        team = self.team
        question = Question(
            ids=self._names,
            t=self._t,
            dt=team.dt,
            positions=situation.p.tolist(),
            velocities=situation.v.tolist(),
            nominal=nominal.tolist(),
            ages=self._ages.tolist(),
            radii=team.radius.tolist(),
            max_speed=team.speed.tolist(),
            max_acceleration=team.acceleration.tolist(),
        )
        self._answer = self._calls(question)
        u = np.zeros(nominal.shape)
        if self._answer.accelerations is not None:
            u[:] = self._answer.accelerations
        box = (team.acceleration * situation.movable)[:, None]
        return np.asarray(np.clip(u, -box, box))
