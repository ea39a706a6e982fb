"""The coordinator's end of the process that runs the user's filter."""

from msgspec.structs import replace

from ...errors import InputError
from ...transport.processes.imports import IMPORTED
from ...transport.processes.user_code import FRESH_TIME, LOAD_TIME
from ...transport.processes.user_process import MOST_PRINTED, Child, Lost
from ...transport.recording.answers import Answer
from ..config import OwnFilter
from .messages import Question, Reply

HANG_TIME = 10.0  # s after which a call is given up, and the filter with it. No load delays a sound one so long.
SHARE_OF_TICK = 0.25  # for which a real coordinator waits. Its commands are due half a period after the tick begins.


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
            self._take(self._child.await_reply(LOAD_TIME))
            self._answer = replace(self._answer, final=bool(self._answer.fault))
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
            IMPORTED.get({}).update(reply.imported)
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
