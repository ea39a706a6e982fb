"""An operator's orders. Each is carried out once, or refused with the reason."""

import math
import textwrap
from typing import NamedTuple

from msgspec.structs import replace

from ...topologies.spelling import spell
from ...transport.wire.messages import Goals, ObjectiveSet, Order, Verb, Waypoints, takes_no_waypoints
from ..config import CONNECTIVITY
from ..guard.guard import Guard
from ..guard.margins import HIDDEN
from . import changes
from .journal import Journal
from .registration import Registration
from .roster import Roster

REMEMBERED = 1000  # orders
# s for which a coordinator listens before it believes a robot silent that it has not heard meanwhile.
# That is time for a live agent to connect again.
LISTEN_TIME = 3.0
DEAF_AFTER = 0.5  # s, and three ticks more, between two ticks: the coordinator itself has been standing still


class Answer(NamedTuple):
    refusal: str = ""  # why the order was not carried out, if it was not
    remark: str = ""  # what else came of it


def stops_after(order: Order, stops: int) -> int:
    """The count once an order is carried out. Every stop raises it, and a resume only that which it names."""
    if order.verb in ("stop", "park"):
        return (stops + 1) | 1
    return stops + stops % 2 if order.verb == "resume" and order.stops == stops else stops


class Orders:
    def __init__(self, roster: Roster, journal: Journal) -> None:
        self.roster = roster
        self.journal = journal
        self.answers: dict[int, Answer] = {}  # by order id
        self.held_back: set[int] = set()  # on this tick
        self.new_goals: dict[str, Goals] = {}  # on this tick
        self._has_stopped = False
        self._last_tick = -math.inf
        self._listening_since = -math.inf

    def carry_out(self, orders: list[Order], now: float) -> None:
        """Call it on every tick. An order that must wait gets no answer, and its sender repeats it."""
        if now - self._last_tick > DEAF_AFTER + 3 * self.roster.dt:
            self._listening_since = now
        self._last_tick = now
        self.new_goals = {}
        for order in orders:
            if order.id not in self.answers and (answer := self._answer(order, now)):
                self.answers[order.id] = answer
                if len(self.answers) > REMEMBERED:
                    del self.answers[next(iter(self.answers))]
        self.held_back = {order.id for order in orders} - self.answers.keys()

    def _is_listening(self, now: float) -> bool:
        """Whether robots that run may have yet to connect again."""
        return now < self._listening_since + LISTEN_TIME

    def _answer(self, order: Order, now: float) -> Answer | None:
        match order.verb:
            case "stop":
                self._stop("emergency stop")
            case "park":
                self._stop("stopped, since the script has ended", kind="park")
            case "resume":
                return Answer(self._resume(order))
            case "remove":
                return self._remove(order.robot or "", now)
            case "add":
                return self._add(order.robot or "", now)
            case "goto":
                return self._goto(order)
            case "change":
                return self._change(order)
        return Answer()

    def _change(self, order: Order) -> Answer | None:
        """It waits until every robot has told what it remembers of earlier changes."""
        roster = self.roster
        if refusal := changes.objection(order.require, order.release, roster.config.constraints.declared):
            return Answer(refusal)
        if roster.started is None:
            return None
        old = roster.objectives
        if order.id == old.order:  # the last coordinator carried it out
            return Answer()
        if order.follows != old.order:
            refusal = "the objectives were changed meanwhile, so this change was not made. Order it again if it is due."
            self.journal.note("refused", None, refusal)
            return Answer(refusal)
        roster.change_objectives(changes.ordered(old, order, roster.epoch))
        return Answer()

    def _goto(self, order: Order) -> Answer:
        """For all of its robots, or for none. An order that the last coordinator carried out changes nothing."""
        roster = self.roster
        for name in order.goals:
            robot = roster.registered.get(name)
            if not (robot and robot.member):
                mend = "Add it first." if name in roster.memory.bystanders else "Check the id."
                return Answer(f"robot {name} is not in the team. {mend}")
            if order.goals[name] and robot.head and robot.head.goals is None:
                return Answer(takes_no_waypoints(name))
        for name, waypoints in order.goals.items():
            goals = Goals(order.id, waypoints, order.waits.get(name, ()), order.headings.get(name, ()))
            if goals != roster.memory.goals.get(name):
                self.new_goals[name] = goals
                self.journal.note("goto", name, _in_words(waypoints))
        roster.memory = replace(roster.memory, goals=roster.memory.goals | self.new_goals)
        return Answer()

    def _stop(self, why: str, kind: Verb = "stop") -> None:
        memory = self.roster.memory
        self.roster.memory = replace(memory, stops=stops_after(Order(id=0, verb=kind), memory.stops))
        self._has_stopped = True
        self.journal.note(kind, None, why)

    def _resume(self, order: Order) -> str:
        memory = self.roster.memory
        # Two coordinators may give their stops the same count, so a resume meant for another lifts none of ours.
        misdirected = self._has_stopped and order.epoch not in (0, self.roster.epoch)
        if memory.stopped and (order.stops != memory.stops or misdirected):
            return "the team was stopped again meanwhile, and stays stopped. Resume again if that is safe."
        if memory.stopped:
            self.roster.memory = replace(memory, stops=stops_after(order, memory.stops))
            self.journal.note("resume", None, "resumed")
        return ""

    def _remove(self, name: str, now: float) -> Answer | None:
        roster = self.roster
        memory = roster.memory
        members = roster.members()
        if name not in members and name not in memory.bystanders:
            if name in memory.removed:
                return Answer(f"robot {name} has been removed already.")
            return None if self._is_listening(now) else Answer(f"robot {name} is not in the team. Check the id.")
        heard = roster.last_heard(name)
        if now - heard < 2 * roster.registered[members[0]].takeover:
            return Answer(f"robot {name} is still reporting. End its process, take it off the floor, then remove it.")
        if members == [name]:
            return Answer(f"robot {name} is the last one. End the run instead.")
        if heard < self._listening_since and self._is_listening(now):
            return None
        roster.regroup(
            replace(
                memory,
                added={other: drive for other, drive in memory.added.items() if other != name},
                removed=(*_without(name, memory.removed), name),
                bystanders=_without(name, memory.bystanders),
                goals={other: goals for other, goals in memory.goals.items() if other != name},
            )
        )
        self.journal.note("removed", name, "was removed by an operator")
        return Answer(remark=self._review_objectives()) if name in members else Answer()

    def _review_objectives(self) -> str:
        """Say what those in force have become. If robots would have to move to meet them, stop the team first."""
        roster = self.roster
        constraints = roster.config.constraints
        unheard = roster.started is None and roster.missing()  # such a robot may yet tell of any objective
        rules = constraints.rules_for(roster.members(), constraints.declared if unheard else roster.objectives.in_force)
        remarks = []
        for name in roster.objectives.in_force:
            subject = "The rule" if name == CONNECTIVITY else f"Objective {name}"
            if name in rules:
                remarks.append(f"{subject} is now: {textwrap.shorten(spell(rules[name]), 300)}.")
            else:
                remarks.append(f"{subject} has no term left, so it holds wherever the robots go.")
        if rules and (doubt := self._why_they_may_not_hold()):
            self._stop("stopped, since the rule that remains may not hold")
            remarks.append(f"{doubt} The team is STOPPED; after `nearfar resume`, robots will move to meet the rule.")
        if remarks:
            self.journal.note("rule", None, " ".join(remarks))
        return " ".join(remarks)

    def _why_they_may_not_hold(self) -> str:
        roster = self.roster
        if missing := roster.missing():
            return f"It cannot be checked while robots are missing: {textwrap.shorten(', '.join(missing), 100)}."
        margins = self._guard(roster.members(), list(roster.registered.values())).margins(roster.ledger.claims)
        name, margin = min(margins.items(), key=lambda each: each[1])
        subject = "The rule" if name == CONNECTIVITY else f"Objective {name}"
        if margin < -HIDDEN / 2:
            return f"{subject} is BROKEN: it needs a link that is out of sight."
        return f"{subject} is BROKEN, by {-margin:.3f} m." if margin < 0 else ""

    def _add(self, name: str, now: float) -> Answer | None:
        roster = self.roster
        robot = roster.registered.get(name)
        if robot and robot.member:
            return Answer(f"robot {name} is in the team already.")
        if name in roster.config.constraints.stations:
            return Answer(f"{name} is a station. Start the robot with another id.")
        state = robot and roster.state_of(robot)
        if not (robot and state) or now - robot.heard > 4 * robot.takeover:
            return None if self._is_listening(now) else Answer(self._why_unheard(name))
        if missing := textwrap.shorten(", ".join(roster.missing()), 100):
            refusal = f"the team is waiting for robots: {missing}. Wait for them, or remove them."
            return None if self._is_listening(now) else Answer(refusal)
        if robot.drive.dt != roster.dt or state.limit or math.hypot(*state.velocity) > 0.02 * robot.drive.speed:
            mend = "Start it from the team's scenario, at rest."
            return Answer(f"robot {name} is moving, or has another rate than the team. {mend}")
        if not self._has_place(robot):
            cause = (
                "stands too near another robot's claim or an obstacle, or out of range or sight, or breaks an objective"
            )
            return Answer(f"robot {name} {cause}. Move it and try again.")
        memory = roster.memory
        added = memory.added | {name: robot.drive}
        roster.regroup(replace(memory, added=added, bystanders=_without(name, memory.bystanders)))
        self.journal.note("added", name, "was added by an operator")
        return Answer()

    def _why_unheard(self, name: str) -> str:
        """Silence does not show that its agent has ended, and a second one must not be started beside it."""
        if name in self.roster.memory.bystanders:
            return f"robot {name} is on the floor, but is not in touch. Check its agent and its link, then add it."
        return f"no process of robot {name} has been heard. Check the id, that its agent runs, and its link."

    def _has_place(self, newcomer: Registration) -> bool:
        """Whether a bystander keeps the constraints as a member, and makes nobody else break them."""
        members = self.roster.members()
        others = [robot for robot in self.roster.registered.values() if robot is not newcomer]
        robots = [*others[: len(members)], newcomer, *others[len(members) :]]
        claims = self.roster.ledger.rearranged([robot.row for robot in robots]).claims
        before = self._guard(members, robots).margins(claims)
        guard = self._guard([*members, newcomer.name], robots)
        no_worse = all(margin >= min(before.get(name, 0.0), 0.0) for name, margin in guard.margins(claims).items())
        return no_worse and not guard.outside(claims)[len(members)]

    def _guard(self, members: list[str], robots: list[Registration]) -> Guard:
        """Of the objectives in force."""
        in_force = ObjectiveSet(self.roster.objectives.in_force)
        return Guard(members, [robot.drive for robot in robots], self.roster.config.constraints, in_force)


def _in_words(waypoints: Waypoints) -> str:
    if not waypoints:
        return "is taken over by a script"
    x, y = waypoints[-1]
    return f"is sent to ({x:g}, {y:g})" + f", by way of {len(waypoints) - 1} more" * (len(waypoints) > 1)


def _without(name: str, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(other for other in names if other != name)
