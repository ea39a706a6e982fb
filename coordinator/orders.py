"""An operator's orders. Each is carried out once, or refused with the reason."""

import math

import numpy as np
from msgspec.structs import replace

from ..transport.messages import Order, State
from .filter import TeamFilter
from .journal import Journal
from .roster import Roster

REMEMBERED = 1000  # orders


class Orders:
    def __init__(self, roster: Roster, journal: Journal) -> None:
        self.roster = roster
        self.journal = journal
        self.refusals: dict[int, str] = {}  # by order id; empty for one carried out

    def carry_out(self, order: Order, now: float) -> None:
        if order.id in self.refusals:
            return
        refusal = ""
        match order.verb:
            case "stop":
                self._stop()
            case "resume":
                refusal = self._resume(order.stops)
            case "remove":
                refusal = self._remove(order.robot or "", now)
            case "add":
                refusal = self._add(order.robot or "", now)
        self.refusals[order.id] = refusal
        if len(self.refusals) > REMEMBERED:
            del self.refusals[next(iter(self.refusals))]

    def _stop(self) -> None:
        memory = self.roster.memory
        self.roster.memory = replace(memory, stops=(memory.stops + 1) | 1)
        self.journal.note("stop", None, "emergency stop")

    def _resume(self, stops: int) -> str:
        memory = self.roster.memory
        if memory.stopped and stops != memory.stops:
            return "the team was stopped again meanwhile, and stays stopped. Resume again if that is safe."
        if memory.stopped:
            self.roster.memory = replace(memory, stops=memory.stops + 1)
            self.journal.note("resume", None, "resumed")
        return ""

    def _remove(self, name: str, now: float) -> str:
        roster = self.roster
        seat = roster.seats.get(name)
        memory = roster.memory
        if not seat:
            return f"robot {name} is not in the team. Check the id."
        if now - seat.heard < 2 * seat.takeover:
            return f"robot {name} is still reporting. End its process, take it off the floor, then remove it."
        if len(roster.seats) == 1:
            return f"robot {name} is the last one. End the run instead."
        added = {other: drive for other, drive in memory.added.items() if other != name}
        removed = (*(other for other in memory.removed if other != name), name)
        roster.regroup(replace(memory, added=added, removed=removed))
        self.journal.note("removed", name, "was removed by an operator")
        return ""

    def _add(self, name: str, now: float) -> str:
        roster = self.roster
        state = roster.waiting(name, now)
        if name in roster.seats:
            return f"robot {name} is in the team already."
        if not state:
            return f"no process of robot {name} is waiting. Start it with `nearfar agent`, then add it."
        if state.ack:
            return f"robot {name} has run since before it was removed. Start its process again, then add it."
        if roster.started is None:
            return "the team has not started. Wait for its robots, or remove the missing ones."
        if refusal := self._no_place_for(state):
            return f"robot {name} {refusal}"
        roster.regroup(replace(roster.memory, added=roster.memory.added | {name: state.drive}))
        seat = roster.seats[name]
        seat.state = state
        seat.heard = now
        roster.ledger.enter({seat.row: state}, now, roster.team)
        self.journal.note("added", name, "was added by an operator")
        return ""

    def _no_place_for(self, state: State) -> str:
        """Why a newcomer cannot join where it stands, if it cannot."""
        roster = self.roster
        config = self.roster.config
        if state.drive.dt != roster.team.dt or state.limit or math.hypot(*state.velocity) > 0.02 * state.drive.speed:
            return "is moving, or has another rate than the team. Start it from the team's scenario, at rest."
        drives = [seat.drive for seat in roster.seats.values()]
        before = TeamFilter(list(roster.seats), drives, config.constraints, config.method)
        after = TeamFilter([*roster.seats, state.robot], [*drives, state.drive], config.constraints, config.method)
        joined = roster.ledger.rearranged([*range(len(drives)), None])
        joined.claims.points[-1] = state.position
        joined.claims.size[-1] = 2
        if (after.outside(joined.claims) & ~np.append(before.outside(roster.ledger.claims), False)).any():
            return "stands too near another robot's claim or an obstacle, or out of range. Move it and try again."
        return ""
