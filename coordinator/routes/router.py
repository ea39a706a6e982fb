"""The routes stage of a tick: turn each robot's request towards where it should head next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...transport.messages import Errand
from ..compiled import Floats, Ints, Mask, Team
from ..config import TeamConfig, barrier_margin
from ..scenery import room_left, scenery_of
from .guide import Guide
from .navigator import Navigator
from .progress import Guidance, Progress
from .request import Witness


class Sighted(NamedTuple):
    """The team as it will be when this tick's commands take effect."""

    tasks: Ints
    errands: list[Errand | None]
    goals: Floats  # the next waypoints
    p: Floats
    v: Floats
    lag: Floats
    lead: Floats


class Router:
    """The navigator steers the robots that have errands. Those that it leaves alone fall back on local tactics."""

    def __init__(self, names: Sequence[str], team: Team, config: TeamConfig, witness: Witness | None) -> None:
        self.team = team
        self.radius = config.constraints.safety_distance / 2
        self.margin = barrier_margin(config.constraints, config.method, float(team.padding.max()))
        self.scenery = scenery_of(config.constraints.shapes)
        self.progress = Progress(team, config.constraints.safety_distance)
        self.navigator = (
            Navigator(names, team, config, self.margin, witness) if config.method.planner == "auto" else None
        )
        self._tasks = np.zeros(len(names), np.int64)
        self._warm_up()

    def _warm_up(self) -> None:
        p = np.zeros((len(self._tasks), 2))
        room = room_left(p, self.scenery, 1.0)
        guidance = Guidance(tasks=self._tasks, goals=p, detour=room, patience=room)
        Progress(self.team, 1.0).choose_tactics(p, guidance, room, room, p)

    @property
    def blocked(self) -> Mask:
        return self.progress.attempts.blocked

    @property
    def guide(self) -> Guide | None:
        """The plan in force."""
        return self.navigator.replanner.guide if self.navigator else None

    def steer(self, team: Sighted, wanted: Floats) -> tuple[Floats, Floats]:
        """Change the wanted velocities. Returns each robot's `turning` and `squeezing`, as in a `Situation`."""
        progress = self.progress
        n = len(wanted)
        guidance = Guidance(tasks=team.tasks, goals=team.goals, detour=np.zeros(n), patience=np.ones(n))
        if self.navigator:
            guidance = self.navigator.steer(guidance, team.errands, team.p, team.v, team.lead, progress.stuck, wanted)
        self._tasks = guidance.tasks
        depth = self.radius - room_left(guidance.goals, self.scenery, self.radius)
        progress.choose_tactics(team.p, guidance, depth, team.lag, wanted)
        squeezing = self.margin * progress.squeezing
        if not self.navigator:
            return progress.turning, squeezing
        return progress.turning * self.navigator.turning, np.maximum(squeezing, self.navigator.squeezing)

    def settled(self, v: Floats, obstructed: Mask, reasons: Ints, lag: Floats) -> bool:
        """After the filter: whether nothing more can be done."""
        quiet = self.progress.settled(v, self._tasks, obstructed, reasons, lag)
        return self.navigator.settled(quiet, lag) if self.navigator else quiet
