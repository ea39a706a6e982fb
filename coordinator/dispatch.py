"""From the seated robots' states to their commands, for as long as the team does not change."""

import numpy as np
from msgspec.structs import replace

from ..transport.messages import MAX_NEIGHBOURS, Command, Neighbour
from . import steering
from .compiled import Floats, Ints, Mask
from .filter import Situation, Step, TeamFilter
from .journal import Journal
from .ledger import GOAL_X, NOMINAL_X, VX, Ledger, X
from .observer import Observer
from .roster import Roster
from .routes.errands import Sighted
from .routes.progress import AWAY, HOLD, OPEN, SEEK, SETTLE, WAIT
from .routes.router import Router
from .seats import Seat

# s for which the end of a run waits for a robot that cannot be driven.
TROUBLE_TIME = 10.0
# Of the acceleration limit. One row nudges every robot near another; less is not worth reporting.
NOTICE = 0.05
_TASKS = {"seek": SEEK, "hold": HOLD, "settle": SETTLE, "open": OPEN, "wait": WAIT}


class Dispatcher:
    def __init__(self, roster: Roster, journal: Journal) -> None:
        self.roster = roster
        self.config = roster.config
        self.ledger = roster.ledger
        self.team = roster.team
        self.seats = list(roster.seats.values())
        self.names = list(roster.seats)
        drives = [seat.drive for seat in self.seats]
        self.filter = TeamFilter(roster.members(), drives, self.config.constraints, self.config.method, notice=NOTICE)
        self.router = Router(self.names, self.team, self.config, self.filter.linker)
        self.observer = Observer(self.names, list(self.config.constraints.stations), journal)
        self.members = np.array([seat.member for seat in self.seats])
        self.settled = False  # every robot that can move is done
        self._troubled = np.zeros(len(self.seats))  # s for which each has not been drivable
        self._warm_up()

    def _warm_up(self) -> None:
        spare = Ledger(len(self.seats))
        nobody = np.zeros(len(self.seats), bool)
        spare.enter({}, 0.0, self.team)
        p, v = spare.predict(0.0, self.team)
        spare.record(nobody, p, spare.lag, 0.0)
        spare.distance_from_claim(0, (0.0, 0.0))
        steering.wanted_velocities(v, v, self.team, spare.newest)

    def commands(self, now: float) -> list[Command]:
        ledger = self.ledger
        silent = ledger.silent(now, self.team.dt)
        tasks = self._tasks(silent)
        reasons = np.zeros(len(tasks), np.int64)

        situation, request = self._routes(now, tasks, reasons)
        step = self.filter.step(situation, request, reasons)  # unsticking, barrier, guard

        # A limit enters its robot's claim before it enters a command.
        step.pace[~situation.movable] = 0
        renewed = ~silent & ledger.has_room(now)
        ledger.record(renewed, step.limits, step.pace, now)

        self._observe(step, situation, silent, now)
        return self._write(step, renewed, self._neighbours(situation.p, situation.v), now)

    def repeat(self, now: float) -> list[Command]:
        """No new limits, while a robot on the floor has no claim. A stop still gets through."""
        self.settled = False
        return [self._again(seat, now) for seat in self.seats if seat.state]

    def _tasks(self, silent: Mask) -> Ints:
        """What each robot is about; AWAY for one that cannot be moved now."""
        tasks = np.array([_TASKS[s.task] if (s := seat.state) and not s.trouble else AWAY for seat in self.seats])
        self._troubled = np.where((tasks == AWAY) & self.members, self._troubled + self.team.dt, 0.0)
        tasks[silent | ~self.members | self.roster.memory.stopped] = AWAY
        return tasks

    def _routes(self, now: float, tasks: Ints, reasons: Ints) -> tuple[Situation, Floats]:
        """Where the robots will be when a command reaches them, and what each should ask for there."""
        ledger = self.ledger
        team = self.team
        guarded = self.filter.guarded
        p, v = ledger.predict(now, team) if guarded else (ledger.column(X), ledger.column(VX))
        # As a wanted velocity, a request still means the same after the robot has moved on.
        nominal = ledger.column(NOMINAL_X)
        wanted = steering.wanted_velocities(ledger.column(VX), nominal, team, reasons)
        lead = ledger.lead(team)
        errands = [seat.state.errand if seat.state and seat.member else None for seat in self.seats]
        sighted = Sighted(
            tasks=tasks,
            errands=errands,
            goals=ledger.column(GOAL_X),
            p=p,
            v=v,
            lag=ledger.lag,
            lead=lead,
            claims=ledger.claims,
        )
        turning, squeezing, leeway = self.router.steer(sighted, wanted)
        situation = Situation(
            claims=ledger.claims,
            p=p,
            v=v,
            lead=lead,
            movable=tasks != AWAY,
            turning=turning,
            squeezing=squeezing,
            leeway=leeway,
        )
        return situation, wanted if guarded else nominal

    def _observe(self, step: Step, situation: Situation, silent: Mask, now: float) -> None:
        done = self.router.settled(situation.v, step.obstructed, step.reasons, self.ledger.lag)
        recovering = ((self._troubled > 0) & (self._troubled < TROUBLE_TIME)).any()
        unheard = self.roster.memory.goals and any(
            self.roster.unheard_goals(seat) and not silent[seat.row] for seat in self.seats
        )
        self.settled = done and not recovering and not unheard and not self.roster.memory.stopped
        self.observer.flag("silent", silent)
        self.observer.flag("blocked", self.router.blocked)
        self.observer.watch(step, now)
        self.observer.watch_plan(self.router.guide, situation.p, situation.movable)
        self.observer.watch_relays(*self.router.relays)

    def _write(self, step: Step, renewed: Mask, near: dict[int, tuple[Neighbour, ...]], now: float) -> list[Command]:
        """A new command for each robot that is `renewed`, and the last one again for the rest."""
        epoch = self.roster.epoch
        stops = self.roster.memory.stops
        guests = self.roster.memory.guests
        guarded = self.filter.guarded
        commands = []
        ledger = self.ledger
        columns = (renewed, ledger.newest, step.accelerations, step.limits, step.pace, step.reasons, ledger.lag)
        for seat, new, seq, u, limit, pace, reasons, lag in zip(
            self.seats, *(c.tolist() for c in columns), strict=True
        ):
            assert seat.state
            if new:
                seat.command = Command(
                    robot=seat.name,
                    incarnation=seat.state.incarnation,
                    epoch=epoch,
                    seq=seq,
                    sent=now,
                    stops=stops,
                    acceleration=(u[0], u[1]),
                    limit=(limit[0], limit[1]) if pace > 0 and guarded else None,
                    pace=pace,
                    guarded=guarded,
                    reasons=reasons,
                    lag=lag,
                    neighbours=near.get(seat.row, ()),
                    guests=guests,
                    goals=self.roster.unheard_goals(seat) if self.roster.memory.goals else None,
                )
                commands.append(seat.command)
            else:
                commands.append(self._again(seat, now))
        return commands

    def _again(self, seat: Seat, now: float) -> Command:
        """A robot's last command, with the news. One that is not guarded is not repeated: the robot brakes."""
        assert seat.state
        memory = self.roster.memory
        last = seat.command
        if not (last and self.filter.guarded):
            seq = int(self.ledger.newest[seat.row])
            incarnation = seat.state.incarnation
            last = Command(
                robot=seat.name, incarnation=incarnation, epoch=self.roster.epoch, seq=seq, sent=now, stops=0
            )
        seat.command = replace(
            last, sent=now, stops=memory.stops, guests=memory.guests, goals=self.roster.unheard_goals(seat)
        )
        return seat.command

    def _neighbours(self, p: Floats, v: Floats) -> dict[int, tuple[Neighbour, ...]]:
        """For each robot whose controller looks at others, the team's robots in range, nearest first."""
        members = self.seats[: np.count_nonzero(self.members)]
        # The config knows only the scenario's robots, so one that was added has to say how far it looks.
        sight = {
            seat.row: reach
            for seat in members
            if seat.state and (reach := self.config.sight.get(seat.name) or seat.state.sight)
        }
        if not sight:
            return {}
        team = [
            Neighbour(robot=seat.name, position=tuple(x), velocity=tuple(u))
            for seat, x, u in zip(members, p.tolist(), v.tolist(), strict=False)
        ]
        near = {}
        for row, reach in sight.items():
            distance = np.hypot(*(p[: len(members)] - p[row]).T)
            distance[row] = np.inf
            order = np.argsort(distance)[:MAX_NEIGHBOURS]
            near[row] = tuple(team[j] for j in order[distance[order] <= reach])
        return near
