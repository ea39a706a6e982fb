"""The operator's own account of the objectives: what was ordered, and what the coordinators said is in force.

It has none of the coordinator's code for changes, and outlives every coordinator.
"""

from collections.abc import Collection, Iterable, Sequence

from ..coordinator.network.node import Node
from ..transport.wire.messages import Order
from .harness import Harness


class Account:
    def __init__(self, harness: Harness) -> None:
        self.harness = harness
        self.leader: Node | None = None  # the last coordinator to have had every robot
        self._at_start = harness.mission.team.constraints.at_start.in_force
        self.in_force = self._at_start
        self.pending: tuple[str, ...] = ()
        self.forgotten: frozenset[str] = frozenset()  # were in force, and were lost with every memory of that
        self.complaint = ""
        self._made: tuple[Order, ...] = ()  # the changes that have been made, and not lost
        self._histories: dict[int, tuple[Order, ...]] = {0: ()}  # the same as it was, by the id of its last change
        self._seen: dict[int, set[str]] = {}  # by the id of a change, all that has been in force since

    def hand_over(self, leader: Node) -> bool:
        """A change that no robot has heard may be lost with a coordinator's memory. Returns whether the assumption
        holds that the others are known to some robot that is still there. If not, the account starts afresh."""
        self.leader = leader
        objectives = leader.roster.objectives
        self._made = self._histories[objectives.order]
        self.forgotten |= set(self.in_force).intersection(objectives.pending)
        there = {(name, robot.head.incarnation) for name, robot in leader.roster.registered.items() if robot.head}
        layers = [robot.agent.safety for robot in self.harness.robots.values()]
        carriers = [(each.objectives, (each.name, each.incarnation) in there) for each in layers if each.objectives]
        if not carriers:
            return True
        newest = max((carried for carried, _ in carriers), key=lambda carried: carried.version)
        if any(change.id == newest.order for change in self._made) or objectives.version > newest.version:
            return True
        if any(is_there and carried.order == newest.order for carried, is_there in carriers):
            self.complaint = "the coordinator has started without a change of objectives that its robots carry"
        self.forgotten |= set(self.in_force).difference(objectives.in_force)
        self.in_force = objectives.in_force
        return False

    def follow(self, orders: Iterable[Order], doubted: Collection[str]) -> None:
        """One tick of the leader, with the orders that it was given. An objective that is `doubted` may have been
        broken by a change of the team, and so a coordinator that has forgotten need only have it pending."""
        assert self.leader
        objectives = self.leader.roster.objectives
        answers = self.leader.core.orders.answers
        for seen in self._seen.values():
            seen.update(objectives.in_force)
        released = self._released()
        for order in orders:
            if order.verb == "change" and order.id in answers and not answers[order.id].refusal:
                self._make(order, objectives.in_force)
                released |= self._released()
        required = {*self._at_start}
        for change in self._made:
            required = required.union(change.require).difference(change.release)
        for name in required.difference(objectives.in_force, objectives.pending):
            self.complaint = f"objective {name} is dropped, though no order has released it"
        for name in set(self.in_force).difference(objectives.in_force, released):
            if name not in required and name not in doubted:
                self.complaint = f"objective {name} is released before what it waits for is in force"
            elif name in objectives.pending and name not in doubted:
                self.complaint = f"objective {name} was in force, and is now only pending"
        self.in_force = objectives.in_force
        self.pending = objectives.pending

    def _make(self, change: Order, in_force: Sequence[str]) -> None:
        """A repeated order is answered again, and is then no new change."""
        assert self.leader
        if change in self._made and (change == self._made[-1] or self.leader.roster.objectives.order != change.id):
            return
        given = self.harness.changes
        if self._made and given.index(change) < given.index(self._made[-1]):
            self.complaint = "a late order has changed the objectives, after one that was given later"
        self._made = (*self._made, change)
        self._histories[change.id] = self._made
        self._seen[change.id] = {*self.in_force, *in_force}

    def _released(self) -> set[str]:
        """The objectives that need no longer be kept."""
        released: set[str] = set()
        for place, change in enumerate(self._made):
            released.difference_update(change.require, change.release)
            if self._is_met(place):
                released.update(change.release)
        return released

    def _is_met(self, place: int) -> bool:
        """Whether each objective that a change requires has been in force, or what a later one put in its place."""
        change = self._made[place]
        later = [(k, other) for k, other in enumerate(self._made) if k > place and other.require]
        return all(
            name in self._seen[change.id] or any(name in other.release and self._is_met(k) for k, other in later)
            for name in change.require
        )
