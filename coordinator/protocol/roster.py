"""Who is on the floor, which process speaks for each robot, and under which epoch."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from ...transport.kernels import Mask
from ...transport.wire.batches import States
from ...transport.wire.messages import MAX_GUESTS, Dismissal, Goals, ObjectiveSet, State, StateHead
from ...transport.wire.motion import Drive
from ..config import Boot, Memory
from ..guard.claims import STRAY, distance_from_claim
from .journal import Journal
from .ledger import Ledger
from .registration import Applicant, Registration, objection

MAX_APPLICANTS = 256
MAX_EPOCH = 2**61
STILL_STOPPED = "the team is STOPPED, as it was before this coordinator started; `nearfar resume` lifts the stop"


@dataclass
class Heard:
    """One tick's states, sorted."""

    fresh: dict[int, int] = field(default_factory=dict)  # by row, the place in the batch of each robot's newest
    to_greet: dict[tuple[str, int], None] = field(default_factory=dict)  # robots and incarnations, in order
    dismissals: list[Dismissal] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    strayed: Mask = field(default_factory=lambda: np.zeros(0, bool))  # by row, who was outside its claim


class Roster:
    def __init__(self, boot: Boot, journal: Journal) -> None:
        constraints = replace(boot.config.constraints, stations=dict(boot.config.constraints.stations))
        self.config = replace(
            boot.config, drives=dict(boot.config.drives), constraints=constraints
        )  # shared with no stage
        self._objectives_at_start = constraints.at_start
        self.epoch = boot.epoch
        self.journal = journal
        self.started: float | None = None  # when it first had every robot
        self.deposed = False  # a robot obeys a later coordinator
        self.applicants: dict[tuple[str, int], Applicant] = {}
        self.registered: dict[str, Registration] = {}
        self.ledger = Ledger(0)
        # A removed robot may turn out to be alive, with the commands that it was sent still in force.
        self._departed: dict[str, tuple[Registration, Ledger]] = {}
        # Robots that have a later epoch than this may have been stopped where this memory cannot know of it.
        self.remembered_epoch = boot.memory.epoch or math.inf
        self.regroup(replace(boot.memory, epoch=boot.epoch))
        if self.memory.stopped:
            journal.note("stop", None, STILL_STOPPED)

    def regroup(self, memory: Memory, newcomer: Registration | None = None) -> None:
        """Register each robot, with a row of the ledger: the team first, and the bystanders in the order
        in which they came. Those that stay keep their registrations and claims."""
        old = self.registered
        members = memory.members(self.config)
        robots = {name: old.get(name) or Registration(name, drive) for name, drive in members.items()}
        robots |= {name: robot for name, robot in old.items() if name in memory.bystanders}
        if newcomer:
            robots[newcomer.name] = newcomer
        for name in old.keys() - robots.keys():
            self._departed[name] = old[name], self.ledger.rearranged([old[name].row])
        self.ledger = self.ledger.rearranged([old[name].row if name in old else None for name in robots])
        for row, robot in enumerate(robots.values()):
            robot.row = row
            robot.member = robot.name in members
            if not robot.member:
                robot.neighbours = ()
        self.memory = memory
        self.registered = robots
        self.outdated = set(range(len(robots)))  # the rows whose commands need new heads
        self.dt = self.drives()[0].dt

    def members(self) -> list[str]:
        return [name for name, robot in self.registered.items() if robot.member]

    def drives(self) -> list[Drive]:
        return [robot.drive for robot in self.registered.values()]

    @property
    def objectives(self) -> ObjectiveSet:
        return self.memory.objectives or self._objectives_at_start

    def change_objectives(self, new: ObjectiveSet) -> None:
        old = self.objectives
        self.memory = replace(self.memory, objectives=new)
        for name in new.pending:
            if name not in old.pending:
                self.journal.note("pending", None, f"objective {name} is required, and waits for the robots to meet it")
        for name in new.in_force:
            if name not in old.in_force:
                self.journal.note("in_force", None, f"objective {name} is in force")
        for name in (*old.in_force, *old.pending):
            if name not in (*new.in_force, *new.pending):
                self.journal.note("released", None, f"objective {name} is released")

    def state_of(self, robot: Registration) -> State | None:
        """Its newest, whole. This takes some work, which `head` does not."""
        return States([robot.head], self.ledger.states[robot.row : robot.row + 1])[0] if robot.head else None

    def missing(self) -> list[str]:
        """The robots on the floor that have not reported under this epoch. While there is one, no limit is given:
        it may hold another coordinator's, and it has no claim here."""
        unregistered = [name for name in self.memory.bystanders if name not in self.registered]
        return [name for name, robot in self.registered.items() if robot.head is None] + unregistered

    def unheard_goals(self, robot: Registration) -> Goals | None:
        """An operator's goals for this robot, until it reports that it has them."""
        goals = self.memory.goals.get(robot.name)
        return goals if goals and not (robot.head and robot.head.goals in (None, goals.order)) else None

    def last_heard(self, name: str) -> float:
        """From any process of this robot that has not been turned away."""
        times = [each.heard for each in self.applicants.values() if each.state.robot == name and not each.refused]
        return max([*times, self.registered[name].heard if name in self.registered else -math.inf])

    def hear(self, states: States, now: float) -> Heard:
        """A state is accepted if it follows the last of a registered process, or if its process registers now."""
        heard = Heard()
        counts = zip(states.heads, states.numbers["seq"].tolist(), states.numbers["ack"].tolist(), strict=True)
        for place, (head, seq, ack) in enumerate(counts):
            robot = self.registered.get(head.robot) or self._admit_bystander(head, seq, heard)
            if not robot:
                continue
            known = head is robot.head  # so it has passed these checks before
            if not known and not (robot.head and head.incarnation == robot.head.incarnation):
                if not self._answer_applicant(robot, states[place], now, heard):
                    continue
            elif seq <= robot.seq:
                heard.dropped["stale"] += 1
                continue
            elif not known and head.epoch > self.epoch:
                self._yield_to(head, heard)
                continue
            elif not (robot.ack <= ack <= self.ledger.newest.item(robot.row) and (known or self._fits(robot, head))):
                heard.dropped["inconsistent"] += 1
                continue
            if not known:
                self._accept_head(robot, head)
            robot.seq = seq
            robot.ack = ack
            robot.heard = now
            heard.fresh[robot.row] = place
        if self.started is None and not self.missing():
            self.started = now
            self.journal.note("started", None, f"all {len(self.registered)} robots have joined")
        return heard

    def _fits(self, robot: Registration, head: StateHead) -> bool:
        """Whether it can have come from a registered robot that keeps to the protocol."""
        return head.epoch == self.epoch and head.drive == robot.drive

    def _admit_bystander(self, head: StateHead, seq: float, heard: Heard) -> Registration | None:
        """Whatever reports is on the floor, so a robot that is not in the team becomes a bystander."""
        name = head.robot
        robot, ledger = self._departed.get(name) or (None, None)
        last = robot if robot and robot.head and robot.head.incarnation == head.incarnation else None
        if last and seq <= last.seq:
            heard.dropped["stale"] += 1
            return None
        if not self._expect(name):
            fault = f"{MAX_GUESTS} robots that the scenario does not list are on the floor already. Remove some."
            heard.dismissals.append(Dismissal(robot=name, incarnation=head.incarnation, fault=fault))
            return None
        text = "is on the floor but not in the team, which keeps clear of it; see `nearfar add` and `remove`"
        self.journal.note("bystander", name, text)
        self._departed.pop(name, None)
        self.regroup(self.memory, last or Registration(name, head.drive))
        if ledger and last:
            self.ledger.copy_row(self.registered[name].row, ledger, 0)
        return self.registered[name]

    def _expect(self, name: str) -> bool:
        """List a robot as a bystander, if there is room."""
        if name not in self.memory.bystanders and len(self.memory.guests or ()) < MAX_GUESTS:
            self.memory = replace(self.memory, bystanders=(*self.memory.bystanders, name))
        return name in self.memory.bystanders

    def _accept_head(self, robot: Registration, head: StateHead) -> None:
        if head.trouble != (robot.head.trouble if robot.head else ""):
            kind = "trouble" if head.trouble else "recovered"
            self.journal.note(kind, robot.name, head.trouble or "can be driven again")
        if head.stops > self.memory.stops:  # robots remember a stop that this coordinator never saw
            self._keep_stop(head.stops | self.memory.stopped)
        if self.started is None and head.objectives and head.objectives.version > self.objectives.version:
            self.change_objectives(head.objectives)  # likewise. Once it has heard every robot, it knows best.
        robot.head = head
        self.outdated.add(robot.row)

    def _keep_stop(self, stops: int) -> None:
        if stops % 2 and not self.memory.stopped:
            self.journal.note("stop", None, STILL_STOPPED)
        self.memory = replace(self.memory, stops=stops)

    def _answer_applicant(self, robot: Registration, state: State, now: float, heard: Heard) -> bool:
        """Greet a process, register it once it obeys this epoch, or turn it away. Returns whether it is registered."""
        applicant = self._note_application(state, now)
        outbid = state.epoch > (MAX_EPOCH if self.started is None else self.epoch)
        fault = objection(robot, applicant, outbid)
        if state.stops % 2 and self.started is None and self.remembered_epoch < state.epoch != self.epoch:
            self._keep_stop(self.memory.stops | 1)
        if not fault and state.epoch == self.epoch and state.ack == 0 and robot.may_pass_to(state, now):
            fault = self._misplaced(robot, state)
            if not fault:
                self._register(robot, state, heard)
                return True
        if fault:
            heard.dropped["turned away"] += 1
            heard.dismissals.append(Dismissal(robot=state.robot, incarnation=state.incarnation, fault=fault))
            if not applicant.refused:
                self.journal.note("turned away", state.robot, f"has a process that was turned away: {fault}")
            applicant.refused = True
        elif state.epoch > self.epoch and not outbid:
            self._yield_to(state, heard)
        else:
            heard.to_greet[state.robot, state.incarnation] = None
        return False

    def _note_application(self, state: State, now: float) -> Applicant:
        """Note a state from a process that is not registered. The longest silent is forgotten first."""
        applicant = self.applicants.pop((state.robot, state.incarnation), None) or Applicant(
            state=state, since=now, heard=now
        )
        if state.seq > applicant.state.seq:
            applicant.state = state
            applicant.heard = now
        self.applicants[state.robot, state.incarnation] = applicant
        if len(self.applicants) > MAX_APPLICANTS + len(self.registered):
            del self.applicants[next(iter(self.applicants))]
        return applicant

    def _misplaced(self, robot: Registration, state: State) -> str:
        """Why a robot's new process cannot be on the same body as its last, if it cannot."""
        if not (robot.head and self.config.method.filter == "guarded"):
            return ""
        away = distance_from_claim(self.ledger.claims, robot.row, np.array([[state.position]], float))
        # A point is simulated. Its body lives in its process's memory, so without that memory this is a second body.
        second = not robot.drive.look_ahead and state.lineage != robot.head.lineage
        if away > (STRAY if second else self.config.constraints.safety_distance):
            return f"it is {away:.2f} m from where its last process left it. Remove the robot, then add it again."
        return ""

    def _register(self, robot: Registration, state: State, heard: Heard) -> None:
        if robot.head:  # a new process counts its commands from the beginning
            robot.neighbours = ()
            self.ledger.forget_commands(robot.row)
            self.journal.note("restarted", robot.name, "has a new process")
        else:
            self.journal.note("joined", robot.name, "joined")
        for name in state.guests if self.started is None else ():
            known = name in self.registered or name in self.memory.removed or name in self.memory.bystanders
            if not known and self._expect(name):
                self.journal.note("awaited", name, f"was on the floor, as robot {robot.name} remembers; it must report")
        del self.applicants[state.robot, state.incarnation]
        heard.to_greet.pop((state.robot, state.incarnation), None)

    def _yield_to(self, head: StateHead, heard: Heard) -> None:
        """A robot obeys a higher epoch. Outbid it if no limit has been given yet, or else stand down."""
        if head.epoch > MAX_EPOCH:
            heard.dropped["inconsistent"] += 1
        elif self.started is None:
            self.epoch = head.epoch + 1 + self.epoch % 1021
            self.memory = replace(self.memory, epoch=self.epoch)
            heard.fresh.clear()
            self._departed.clear()
            for robot in self.registered.values():
                robot.head = None
        elif not self.deposed:
            self.deposed = True
            self.journal.note("deposed", head.robot, "obeys a second, later coordinator; this one sends nothing more")
