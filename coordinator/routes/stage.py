"""The routes stage of a tick: turn each robot's request towards where it should head next.

The planner guides the robots that name a goal, and each robot's mode then gives its velocity. No error of the planner
gets out of here: it is started afresh, and after a few times the robots go on without it.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ...transport.kernels import Floats, Ints, Mask
from ..config import TeamConfig
from ..guard.selection import Selector
from ..guard.team import Team
from .execution.plan import Plan
from .guidance import Steering, unguided
from .modes import Mode, Modes
from .planner import Planner
from .snapshot import Snapshot

MOST_RESTARTS = 3  # of the planner, for one team


class RoutesStage:
    def __init__(
        self,
        names: Sequence[str],
        team: Team,
        config: TeamConfig,
        selector: Selector,
        tell: Callable[[Exception, str], None],
    ) -> None:
        """`tell` is given each error of the planner, and its consequence."""
        self.planner: Planner | None = None
        self._tell = tell
        self._modes = Modes(team, config.constraints.safety_distance, selector.scenery)
        self._new_planner = functools.partial(Planner, names, team, config, selector)
        self._restarts = 0
        self._dt = team.dt
        self._done_for = 0.0
        if config.method.planner == "auto":
            self._start_planner()

    @property
    def blocked(self) -> Mask:
        return np.asarray(self._modes.mode == Mode.BLOCKED)

    @property
    def plan(self) -> Plan | None:
        """The plan in force."""
        return self.planner.replanner.plan if self.planner else None

    @property
    def relays(self) -> tuple[Ints, int]:
        """The rows of those that can be moved, and how many more the goals need."""
        relays = self.planner.relays if self.planner else None
        return (relays.rows, relays.lacking) if relays else (np.empty(0, np.int64), 0)

    def hold_plans(self, held: bool) -> None:
        """While the search is being compiled, a plan that is due must wait."""
        if self.planner:
            self.planner.replanner.held = held

    def steer(self, team: Snapshot) -> Steering:
        guidance = unguided(team)
        if self.planner:
            try:
                self.planner.guide(team, self._modes, guidance)
            except Exception as error:
                guidance = unguided(team)
                self._restart_planner(error)
        return self._modes.update(team, guidance)

    def settled(self, v: Floats, obstructed: Mask, reasons: Ints, lag: Floats) -> bool:
        """After the filter: whether nothing more can be done."""
        modes = self._modes
        modes.note_outcome(v, obstructed, reasons, lag)
        if not self.planner:
            return modes.quiet
        self._done_for = (self._done_for + self._dt) * (modes.quiet and self.planner.is_done(modes.mode))
        return bool(self._done_for > lag.max() + 2 * self._dt)  # it was judged by where the robots will be

    def _start_planner(self) -> None:
        try:
            self.planner = self._new_planner()
        except Exception as error:  # a second try would lay out the roadmap inside a tick
            self._tell(error, "the planner cannot start, so robots go on with local tactics")

    def _restart_planner(self, error: Exception) -> None:
        self.planner = None
        self._restarts += 1
        if self._restarts > MOST_RESTARTS:
            self._tell(error, "the planner keeps failing, so robots go on with local tactics")
        else:
            self._tell(error, "the planner has failed, and starts afresh")
            self._start_planner()
