"""Each robot's state machine: its mode, one timer of progress, and the velocity that the mode gives.

A robot's own task or the planner assigns it a mode. Three of those have a timer, which runs while the robot gets no
nearer. `TRANSITIONS` says what it tries next. Times are in *manoeuvres*: the time to cover the safety distance and
stop, which is 1.1 s for the paper's robots, plus an allowance for delay.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, kernel, lean_kernel
from ...transport.wire.messages import BARRIER, GUARD, UNSTICKING
from ..geometry.scenery import Scenery
from ..guard.team import Team
from .clearance import room_at
from .guidance import Guidance, Steering
from .snapshot import Snapshot


class Mode(IntEnum):
    __array_ufunc__ = np.ndarray.__array_ufunc__  # numpy looks for it in each comparison, and a miss is slow

    AWAY = 0  # it cannot be moved now, and asks for nothing
    OPEN = 1  # its controller names no goal, and never ends
    WAIT = 2  # it pauses at a waypoint
    SETTLE = 3  # its controller comes to rest by itself, as in a formation
    HOLD = 4  # it keeps a place, softly, so that it yields to others
    QUEUE = 5  # it waits for a plan, or for its turn in one

    SEEK = 6  # it heads for its waypoint, and goes round what is in its way
    SQUEEZE = 7  # it goes straight on without the barrier's margin, or slides to the nearest point open to it
    REST = 8  # it pulls only weakly, so that it drags nobody off their goal
    BLOCKED = 9  # the same, and it has no reason to try again

    FOLLOW = 10  # it follows its route
    PRESS = 11  # and gives up the barrier's margin
    NUDGE = 12  # and turns aside from a robot that it touches
    JAMMED = 13  # and calls for a new plan

    RETURN = 14  # it was pushed off its place, and goes back now that the rest are done
    STRANDED = 15  # and calls for a plan


class Signal(IntEnum):
    NONE = 0
    PROGRESS = 1  # it has got nearer
    STALL = 2  # its timer has run out
    OBSTACLE = 3  # the same, and something is in its way
    RETRY = 4  # the same, but the team has moved on, or there is another side to try
    NEWS = 5  # the team has just moved on: a robot has set a record, has arrived, or can be moved again


# Any other signal leaves the mode as it is.
TRANSITIONS = {
    Mode.SEEK: {Signal.OBSTACLE: Mode.SQUEEZE, Signal.STALL: Mode.REST},
    Mode.SQUEEZE: {Signal.STALL: Mode.REST},
    Mode.REST: {Signal.PROGRESS: Mode.SEEK, Signal.RETRY: Mode.SEEK, Signal.STALL: Mode.BLOCKED},
    Mode.BLOCKED: {Signal.PROGRESS: Mode.SEEK, Signal.RETRY: Mode.SEEK, Signal.NEWS: Mode.REST},
    Mode.FOLLOW: {Signal.STALL: Mode.PRESS},
    Mode.PRESS: {Signal.PROGRESS: Mode.FOLLOW, Signal.STALL: Mode.NUDGE},
    Mode.NUDGE: {Signal.PROGRESS: Mode.FOLLOW, Signal.STALL: Mode.JAMMED},
    Mode.JAMMED: {Signal.PROGRESS: Mode.FOLLOW},
    Mode.RETURN: {Signal.STALL: Mode.STRANDED},
    Mode.STRANDED: {Signal.PROGRESS: Mode.RETURN},
}
# The time since its last progress at which a robot stalls. That of a seeker varies: see `_seekers_signal`.
TIMEOUTS = {Mode.FOLLOW: 0.35, Mode.PRESS: 0.7, Mode.NUDGE: 3.0, Mode.RETURN: 1.0}
SEEK_TIMEOUT = 2.0
FADE = 1.0  # from full strength to the weak pull
PAUSE = 2.0  # more of rest before trying again because the team has moved on
COOLING = 6.0  # with no news, after which robots with no waypoint stop turning
CALM = 1.0  # the least that a run's end waits for the team to rest
LAST_CALL = 6.0  # and the most
ATTEMPTS = 4  # for a robot that is obstructed while nothing else changes
RETRIES = 3  # in a row, after which a seeker is stuck even in a crowd that is moving on
NEARER = 0.2  # of the safety distance; less is not progress
# Of the full turn: a robot that keeps a place steps aside but does not flee, and one at its goal pushes.
SIDESTEP = 0.6
HOMING = 0.4
WEAK = 0.06  # of the speed limit
STILL = 0.04  # of the speed limit
GAIN = 5.0  # 1/s, at which a robot closes in on its aim
FULL_LEEWAY = 0.5  # widths; with so much, only the guard holds a robot back

# The same by mode, as arrays for the kernels.
_NEXT = np.array([[TRANSITIONS.get(mode, {}).get(signal, mode) for signal in Signal] for mode in Mode])
_TIMEOUT = np.array([TIMEOUTS.get(mode, math.inf) for mode in Mode])
_SEEKS = np.isin(list(Mode), (Mode.SEEK, Mode.SQUEEZE, Mode.REST, Mode.BLOCKED))
_RESTS = np.isin(list(Mode), (Mode.REST, Mode.BLOCKED))
_PRESSES = np.isin(list(Mode), (Mode.PRESS, Mode.NUDGE, Mode.JAMMED, Mode.STRANDED))
_YIELDS = np.isin(list(Mode), (Mode.AWAY, Mode.SETTLE, Mode.HOLD, Mode.RETURN, Mode.STRANDED))
_DONE = _YIELDS | np.isin(list(Mode), Mode.BLOCKED)


class Progress(NamedTuple):
    """For each robot."""

    assigned: Ints
    mode: Ints  # a seeker keeps it while it is away
    best: Floats  # the least that it has had left to go in this attempt
    idle: Floats  # the timer: how long ago that was
    # The rest is a seeker's.
    waypoint: Floats
    record: Floats  # the least that it has had left to go in any attempt
    failures: Ints  # since it set that record
    retries: Ints  # likewise
    refused: Mask  # the filter changed its last request
    side: Floats  # 1 for right, −1 for left
    obstructed: Mask  # in this attempt
    news: Mask  # the team has moved on in this attempt


class Modes:
    def __init__(self, team: Team, safety_distance: float, scenery: Scenery) -> None:
        n = len(team.speed)
        self.mode = np.full(n, Mode.AWAY)
        self.quiet = False  # every robot that can move is done, but for those that must return
        self._team = team
        self._safety = safety_distance
        self._scenery = scenery
        self._manoeuvre = float((safety_distance / team.speed + team.coast).max())
        self._progress = Progress(
            assigned=self.mode.copy(),
            mode=self.mode.copy(),
            best=np.full(n, np.inf),
            idle=np.zeros(n),
            waypoint=np.full((n, 2), np.nan),
            record=np.full(n, np.inf),
            failures=np.zeros(n, np.int64),
            retries=np.zeros(n, np.int64),
            refused=np.zeros(n, bool),
            side=np.ones(n),
            obstructed=np.zeros(n, bool),
            news=np.zeros(n, bool),
        )
        self._settling = np.zeros(n, bool)
        self._least_demand = math.inf  # of those
        self._away_for = np.zeros(n)
        self._no_news_for = 0.0
        self._done_for = 0.0

    @property
    def stuck(self) -> Mask:
        """The seekers that turning has brought no nearer their waypoints."""
        return np.asarray(_SEEKS[self.mode] & ((self.mode != Mode.SEEK) | (self._progress.retries >= RETRIES)))

    def update(self, team: Snapshot, guidance: Guidance) -> Steering:
        progress = self._progress
        tick = self._team.dt / self._manoeuvre
        away = guidance.modes == Mode.AWAY
        returned = bool((~away & (self._away_for > PAUSE)).any())  # a short silence changes nothing
        self._away_for = (self._away_for + tick) * away
        self._done_for *= not returned

        delays = team.lag, team.travel_time
        news = _advance(progress, guidance, team.waypoints, *delays, self._team, self._scenery, self._safety, returned)
        self.mode = np.where(away, guidance.modes, progress.mode)
        steering = Steering(
            *_steer(self.mode, progress, guidance, team.p, team.v, team.travel_time, self._team, self._safety),
            entering=guidance.entering,
        )

        self._settling = team.tasks == Mode.SETTLE
        if self._settling.any():
            self._settling &= _YIELDS[self.mode] & (self.mode != Mode.HOLD)
            demand = float(np.hypot(*steering.velocities.T) @ self._settling)
            if self._settling.any() and demand < 0.9 * self._least_demand:
                news = True
                self._least_demand = demand
        self._no_news_for = 0.0 if news else self._no_news_for + tick
        if self._no_news_for >= COOLING:
            steering.turning[_YIELDS[self.mode] | (self.mode == Mode.WAIT)] = 0.0
        return steering

    def note_outcome(self, v: Floats, obstructed: Mask, reasons: Ints, lag: Floats) -> None:
        """After the filter: who was held back, and whether the team is `quiet`."""
        self._progress.obstructed[obstructed] = True
        self._progress.refused[:] = reasons & (BARRIER | GUARD | UNSTICKING) != 0
        if not _DONE[self.mode].all():
            self._done_for = 0.0
            self.quiet = False
            return
        moving = (self.mode != Mode.AWAY) & (np.hypot(*v.T) > STILL * self._team.speed)
        # A robot that is away, or that has only just heard of its neighbours, has yet to show that it rests.
        restless = (moving & self._settling).any() or ((self._away_for > 0) & (self._away_for < PAUSE)).any()
        tick = self._team.dt / (self._manoeuvre + 2 * float(lag.max()))
        self._done_for = 0.0 if restless else self._done_for + tick
        doubtful = (self._settling | (self.mode == Mode.BLOCKED)).any()
        self.quiet = self._done_for > (LAST_CALL if moving.any() else CALM if doubtful else 0.0)


@kernel
def _advance(
    a: Progress,
    g: Guidance,
    waypoints: Floats,
    lag: Floats,
    travel_time: Floats,
    team: Team,
    scenery: Scenery,
    safety: float,
    news: bool,
) -> bool:
    """Make each robot's transition. Returns whether the team has moved on."""
    width = 2 * max(team.radius)
    for i in range(len(a.mode)):
        if a.assigned[i] == Mode.SEEK and g.modes[i] == Mode.AWAY:  # it will go on from where it left off
            continue
        sent_on = waypoints[i, 0] != a.waypoint[i, 0] or waypoints[i, 1] != a.waypoint[i, 1]
        if g.modes[i] != a.assigned[i] or (g.modes[i] == Mode.SEEK and sent_on):
            news = news or a.assigned[i] == Mode.SEEK
            a.assigned[i] = g.modes[i]
            a.mode[i] = g.modes[i]
            a.idle[i] = 0.0
            a.waypoint[i, 0] = waypoints[i, 0]
            a.waypoint[i, 1] = waypoints[i, 1]
            a.record[i] = math.inf
            a.side[i] = 1.0

        signal = Signal.PROGRESS  # a mode with no timer is always at its beginning
        if g.modes[i] == Mode.SEEK:
            if a.refused[i] or _RESTS[a.mode[i]]:  # one that is slow of its own accord is not stuck
                a.idle[i] += team.dt / (safety / team.speed[i] + team.coast[i] + 2 * lag[i]) / g.patience[i]
            radius = team.radius[i] - team.tracking_error[i]
            depth = radius - room_at(scenery, waypoints[i, 0], waypoints[i, 1], radius)
            record = a.record[i]
            signal = _seekers_signal(a, i, g.left[i], depth, g.patience[i] == 1, safety)
            news = news or a.record[i] < record
        elif g.modes[i] == Mode.FOLLOW or g.modes[i] == Mode.RETURN:  # nodes are spaced for the widest robot
            a.idle[i] += team.dt / (width / team.speed[i] + team.coast[i] + 2 * travel_time[i])
            if not (g.renewed[i] or g.left[i] < a.best[i] - NEARER * width):
                signal = Signal.STALL if a.idle[i] > _TIMEOUT[a.mode[i]] else Signal.NONE
        a.mode[i] = _NEXT[a.mode[i], signal.value]
        if signal != Signal.NONE and signal != Signal.STALL:  # a new attempt begins
            a.best[i] = g.left[i]
            a.idle[i] = 0.0
            a.obstructed[i] = False
            a.news[i] = False
    for i in range(len(a.mode)):
        if news and (a.idle[i] > 0 or _RESTS[a.mode[i]]):
            a.news[i] = True
            a.mode[i] = _NEXT[a.mode[i], Signal.NEWS.value]
    return news


@lean_kernel
def _seekers_signal(a: Progress, i: int, left: float, depth: float, thorough: bool, safety: float) -> Signal:
    """It keeps the seeker's tallies too. `depth` is how far its waypoint is inside an obstacle's zone. A `thorough`
    seeker has no planner to turn to, and so tries the other side."""
    resting = _RESTS[a.mode[i]]
    step = min(NEARER * safety, left / 4)
    record = left < a.record[i] - step * (2 if resting else 1)
    if record:
        a.record[i] = left
        a.failures[i] = 0
        a.retries[i] = 0
    # There is no going round to a goal inside an obstacle, once the way out of it is near.
    hopeless = depth > 0 and left < depth + safety
    if hopeless and a.mode[i] == Mode.SEEK:
        return Signal.OBSTACLE
    if record or (not resting and left < a.best[i] - step):
        return Signal.PROGRESS

    if resting:
        if a.idle[i] <= FADE + PAUSE * a.news[i]:
            return Signal.NONE
        if a.news[i] or (thorough and a.obstructed[i] and not hopeless and a.failures[i] < ATTEMPTS):
            a.side[i] = 1.0 if a.news[i] else -a.side[i]
            return Signal.RETRY
        return Signal.STALL

    # Of two robots in a tug of war, the one that is farther from its goal gives way first.
    timeout = (1 + 1 / (1 + left / safety / 2)) * SEEK_TIMEOUT
    going_round = a.mode[i] == Mode.SEEK and a.obstructed[i]
    if going_round:  # that takes longer, and longer again once both sides have failed
        timeout *= 2 * 2 ** (a.failures[i] // 2)
    if a.idle[i] <= timeout:
        return Signal.NONE
    if going_round:
        a.retries[i] += a.news[i]
        return Signal.RETRY if a.news[i] else Signal.OBSTACLE
    a.failures[i] += not a.news[i]
    a.idle[i] = 0.0  # it now times the rest
    return Signal.STALL


@kernel
def _steer(
    mode: Ints, a: Progress, g: Guidance, p: Floats, v: Floats, travel_time: Floats, team: Team, safety: float
) -> tuple[Floats, Floats, Mask, Floats]:
    """A robot steers its stop point to its aim, or else keeps its request. Its mode bounds its speed and its turn."""
    velocities = np.empty(p.shape)
    turning = np.zeros(len(p))
    squeezing = np.empty(len(p), np.bool_)
    leeway = np.empty(len(p))
    full_leeway = FULL_LEEWAY * 2 * max(team.radius)
    for i in range(len(p)):
        x = g.request[i, 0]
        y = g.request[i, 1]
        if not math.isnan(g.aims[i, 0]):
            x = g.aims[i, 0] - (p[i, 0] + team.coast[i] * v[i, 0])
            y = g.aims[i, 1] - (p[i, 1] + team.coast[i] * v[i, 1])
            gain = min(GAIN, 1 / travel_time[i], team.speed[i] / (math.sqrt(x * x + y * y) + 1e-12))
            x *= gain
            y *= gain
        share = 0.0 if mode[i] == Mode.AWAY else 1.0
        if _RESTS[mode[i]]:
            most = max(1 - a.idle[i] / FADE, WEAK) * team.speed[i]
            share = most / max(math.hypot(x, y), most)
        velocities[i, 0] = x * share
        velocities[i, 1] = y * share

        if mode[i] == Mode.SEEK:
            turning[i] = a.side[i] * min(max(a.best[i] / safety / 2, HOMING), 1.0)
        elif mode[i] == Mode.OPEN or mode[i] == Mode.NUDGE or mode[i] == Mode.JAMMED:
            turning[i] = 1.0
        elif mode[i] == Mode.WAIT or _YIELDS[mode[i]]:
            turning[i] = SIDESTEP
        turning[i] *= g.turning[i]
        squeezing[i] = mode[i] == Mode.SQUEEZE
        leeway[i] = max(g.leeway[i], full_leeway * _PRESSES[mode[i]])
    return velocities, turning, squeezing, leeway
