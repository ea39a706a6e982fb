"""From the seated robots' states to their commands: ledger, progress, filter."""

import math

import msgspec
import numpy as np

from ..transport.messages import MAX_NEIGHBOURS, Command, Neighbour, State
from . import ledger, steering
from .compiled import Floats, Mask
from .filter import Situation, Step, TeamFilter
from .ledger import Ledger
from .observer import Note, Observer
from .plan import TeamPlan
from .progress import AWAY, HOLD, OPEN, SEEK, SETTLE, Progress
from .roster import Roster, Seat
from .scenery import room_left

# s for which the end of a run waits for a robot that cannot be driven.
TROUBLE_TIME = 10.0
# Of the acceleration limit. One row nudges every robot near another; less is not worth reporting.
NOTICE = 0.05
_TASKS = {"seek": SEEK, "hold": HOLD, "settle": SETTLE, "open": OPEN}


class Dispatcher:
    def __init__(self, plan: TeamPlan, roster: Roster, note: Note) -> None:
        self.plan, self.seats, self.names = plan, list(roster.seats.values()), list(roster.seats)
        self.filter = TeamFilter(
            self.names, [seat.drive for seat in self.seats], plan.constraints, plan.method, notice=NOTICE
        )
        self.team, self.guarded = self.filter.team, plan.method.filter == "guarded"
        self.ledger = Ledger(len(self.seats))
        self.progress = Progress(self.team, plan.constraints.safety_distance)
        self.observer, self.settled = Observer(self.names, note), False
        self._troubled = np.zeros(len(self.seats))
        self._warm_up()

    def _warm_up(self) -> None:
        spare, nobody = Ledger(len(self.seats)), np.zeros(len(self.seats), bool)
        spare.enter({}, 0.0, self.team)
        p, v = spare.predict(0.0, self.team)
        spare.record(nobody, p, spare.lag, 0.0)
        spare.distance_from_claim(0, (0.0, 0.0))
        room = room_left(p, self.filter.scenery)
        Progress(self.team, 1.0).temper(p, p, room, spare.newest, spare.lag, v)
        steering.wanted_velocities(v, v, self.team, spare.newest)

    def fits(self, seat: Seat, state: State) -> bool:
        """Whether a state can have come from a robot that keeps to the protocol."""
        sent = seat.command.seq if seat.command else 0
        return seat.state is not None and seat.state.ack <= state.ack <= sent and state.drive == seat.drive

    def seat(self, seat: Seat, state: State) -> str:
        """Start a seat's commands again for a robot's new process; or say why not."""
        away = self.ledger.distance_from_claim(seat.row, state.position)
        if self.guarded and self.ledger.claims.size[seat.row] and away > self.plan.constraints.safety_distance:
            return f"it is {away:.2f} m from where its last process left it. Remove the robot, then add it again."
        seat.command, self.ledger.newest[seat.row] = None, 0
        return ""

    def no_place_for(self, state: State) -> str:
        """Why a newcomer cannot join where it stands, if it cannot."""
        if state.drive.dt != self.team.dt or state.limit or math.hypot(*state.velocity) > 0.02 * state.drive.speed:
            return "is moving, or has another rate than the team. Start it from the team's scenario, at rest."
        drives = [*(seat.drive for seat in self.seats), state.drive]
        trial = TeamFilter([*self.names, state.robot], drives, self.plan.constraints, self.plan.method)
        joined = self.ledger.rearranged([*range(len(self.seats)), None])
        joined.claims.points[-1], joined.claims.size[-1] = state.position, 2
        if (trial.outside(joined.claims) & ~np.append(self.filter.outside(self.ledger.claims), False)).any():
            return "stands too near another robot's claim or an obstacle, or out of range. Move it and try again."
        return ""

    def enter(self, states: dict[int, State], now: float) -> None:
        strayed = self.ledger.enter(states, now, self.team)
        if self.guarded:
            self.observer.flag("strayed", strayed)

    def commands(self, now: float, epoch: int, stops: int) -> list[Command]:
        book, team, stopped = self.ledger, self.team, stops % 2 == 1
        silent = book.silent(now, team.dt)
        tasks = np.array([_TASKS[s.task] if (s := seat.state) and not s.trouble else AWAY for seat in self.seats])
        self._troubled = np.where(tasks == AWAY, self._troubled + team.dt, 0.0)
        tasks[silent | stopped] = AWAY
        free = tasks != AWAY
        p, v = book.predict(now, team) if self.guarded else (book.column(ledger.X), book.column(ledger.VX))

        # As a wanted velocity, a request still means the same after the robot has moved on.
        reasons, nominal = np.zeros(len(p), np.int64), book.column(ledger.NOMINAL_X)
        wanted = steering.wanted_velocities(book.column(ledger.VX), nominal, team, reasons)
        goals = book.column(ledger.GOAL_X)
        depth = self.plan.constraints.safety_distance / 2 - room_left(goals, self.filter.scenery)
        self.progress.temper(p, goals, depth, tasks, book.lag, wanted)

        situation = Situation(book.claims, p, v, book.lead(team), free, self.progress.side, self.progress.squeezing)
        step = self.filter.step(situation, wanted if self.guarded else nominal, reasons)
        step.pace[~free] = 0
        renewed = ~silent & book.has_room(now)
        book.record(renewed, step.limits, step.pace, now)

        self.settled = self.progress.settled(v, tasks, step.hemmed, reasons, book.lag) and not stopped
        self.settled = self.settled and not ((self._troubled > 0) & (self._troubled < TROUBLE_TIME)).any()
        self.observer.flag("silent", silent)
        self.observer.flag("blocked", self.progress.attempts.blocked)
        self.observer.watch(step, now)
        return self._write(step, renewed, self._neighbours(p, v), now, epoch, stops)

    def _write(
        self, step: Step, renewed: Mask, near: dict[int, tuple[Neighbour, ...]], now: float, epoch: int, stops: int
    ) -> list[Command]:
        book, commands = self.ledger, []
        columns = (renewed, book.newest, step.accelerations, step.limits, step.pace, step.reasons, book.lag)
        for seat, new, seq, u, limit, pace, reasons, lag in zip(
            self.seats, *(c.tolist() for c in columns), strict=True
        ):
            assert seat.state
            incarnation = seat.state.incarnation
            if new:
                limit = (limit[0], limit[1]) if pace > 0 and self.guarded else None
                seen = near.get(seat.row, ())
                seat.command = Command(
                    seat.name,
                    incarnation,
                    epoch,
                    seq,
                    now,
                    stops,
                    (u[0], u[1]),
                    limit,
                    pace,
                    self.guarded,
                    reasons,
                    lag,
                    seen,
                )
            elif seat.command and self.guarded:
                seat.command = msgspec.structs.replace(seat.command, sent=now, stops=stops)
            else:
                seat.command = Command(seat.name, incarnation, epoch, seq, now, stops)
            commands.append(seat.command)
        return commands

    def _neighbours(self, p: Floats, v: Floats) -> dict[int, tuple[Neighbour, ...]]:
        """For each robot whose controller looks at others, those in range, nearest first."""
        if not self.plan.sight:
            return {}
        team = [
            Neighbour(name, tuple(x), tuple(u)) for name, x, u in zip(self.names, p.tolist(), v.tolist(), strict=True)
        ]
        near = {}
        for seat in self.seats:
            if seat.name in self.plan.sight:
                distance = np.hypot(*(p - p[seat.row]).T)
                distance[seat.row] = np.inf
                order = np.argsort(distance)[:MAX_NEIGHBOURS]
                near[seat.row] = tuple(team[j] for j in order[distance[order] <= self.plan.sight[seat.name]])
        return near
