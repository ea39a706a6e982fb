"""Turns changes in the robots' conditions and in the witness into events."""

import math
import textwrap
import traceback
from pathlib import Path

import numpy as np

from ...errors import NearfarError
from ...transport.kernels import Floats, Ints, Mask
from ...transport.processes.crash import is_interrupt
from ...transport.wire.messages import KEPT_BY, too_few_relays
from ...transport.wire.motion import Vector
from ..guard.guard import Grant
from ..protocol.journal import Journal
from ..routes.execution.plan import Plan
from ..routes.targets import Outcome

# s for which a choice of graph must last before it is an event; a near tie can flicker.
SWITCH_TIME = 0.3
# s for which a robot must keep to its claim before its next straying is an event. One that is adrift strays on and off.
CALM_TIME = 1.0
# What is said of a robot when a condition begins, and when it ends.
_WORDS = {
    "silent": ("has fallen silent and keeps its claim", "is heard again"),
    "strayed": ("reported itself outside its claim", ""),
    "outside": ("is outside the safe set and is working back", "is back in the safe set"),
    "blocked": ("is blocked short of its waypoint", ""),
}
# What keeps a robot from its goal, by how its plan ends.
_CAUSES = {
    Outcome.TAKEN: "robot {robot}, which stays at the same place",
    Outcome.WALLED: "the walls, which leave no way",
    Outcome.FENCED: "{objectives}, under which there is no way",
    Outcome.CUT_OFF: "robot {robot}, which stands in the way and cannot be moved",
    Outcome.INFEASIBLE: "{objectives}, which cannot hold with every robot at its goal",
    Outcome.UNSOLVABLE: "the other robots: the roadmap, with any rule, leaves no room for them to pass",
    Outcome.GAVE_UP: "the other robots; the planner ran out of budget, so there may yet be a way",
}
MOST_CORNERS = 200  # of a route in a record


class Observer:
    def __init__(self, names: list[str], stations: list[str], journal: Journal) -> None:
        self.names = names
        self.nodes = names + stations
        self._node_names = np.array(self.nodes, object)
        self.journal = journal
        self._links = np.empty(0, np.int64)  # of the witness, in order, each as a·nodes + b
        self._told = self._links
        self._conditions = {kind: np.zeros(len(names), bool) for kind in _WORDS}
        self._strayed_at = np.full(len(names), -math.inf)
        self._graphs: tuple[str, ...] = ()
        self._switched = -math.inf
        self._plan: Plan | None = None
        self._routes: dict[str, list[Vector]] = {}
        self._causes = [""] * len(names)
        self._relays: Ints = np.empty(0, np.int64)  # they have no goal to be kept from
        self._lacking = 0
        self._failures: set[tuple[str, str]] = set()

    @property
    def witness(self) -> list[tuple[int, int]]:
        return list(zip(*(ends.tolist() for ends in np.divmod(self._links, len(self.nodes))), strict=True))

    def flag(self, kind: str, robots: Mask) -> None:
        if not np.count_nonzero(robots | self._conditions[kind]):
            return
        onset, end = _WORDS[kind]
        if kind == "strayed":
            self._strayed_at[robots] = self.journal.now
        if kind in ("strayed", "outside"):  # adrift at the edge of the safe set, it crosses that on and off too
            robots = robots | (self._conditions[kind] & (self.journal.now - self._strayed_at < CALM_TIME))
        for row in (robots != self._conditions[kind]).nonzero()[0]:
            if robots[row] or end:
                self.journal.note(kind if robots[row] else "recovered", self.names[row], onset if robots[row] else end)
        self._conditions[kind] = robots.copy()

    def watch(self, grant: Grant, graphs: tuple[str, ...], now: float) -> None:
        self.flag("outside", grant.outside)
        self._links = np.sort(grant.links[:, 0] * len(self.nodes) + grant.links[:, 1])
        if graphs == self._graphs:
            self._switched = now
        elif now - self._switched > SWITCH_TIME:
            relied_on = " and ".join(graphs) or "single links"
            self.journal.note("switch" if self._graphs else "graph", None, f"now relies on {relied_on}")
            self._graphs = graphs

    def note_failure(self, error: Exception, consequence: str) -> None:
        """Of a stage; once for each place in the code and each consequence."""
        if is_interrupt(error):
            raise error
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
        if (place, consequence) not in self._failures:
            self._failures.add((place, consequence))
            cause = f"{place}: {textwrap.shorten(str(error), 200)}"
            mend = "" if isinstance(error, NearfarError) else " Please report it."  # ours name their own
            self.journal.note("error", None, f"{consequence} ({cause}).{mend}")

    def watch_plan(self, plan: Plan | None, p: Floats, movable: Mask) -> None:
        """Note the routes of a new plan, and whom it cannot bring to their goals."""
        if plan is self._plan:
            return
        self._plan = plan
        if plan and (plan.outcome == Outcome.ALONE).any():
            self.journal.note("alone", None, "the planner cannot plan this team together, so each robot goes alone")
        for row, (name, here) in enumerate(zip(self.names, p.round(3).tolist(), strict=True)):
            corners = plan.corners(row, MOST_CORNERS) if plan else []
            self._routes[name] = [(here[0], here[1]), *corners] if corners else []
            if not movable[row]:  # the plan says nothing of it
                continue
            if plan and (plan.partial or plan.outcome[row] == Outcome.ALONE or row in self._relays):
                continue
            cause = self._cause(plan, row) if plan else ""
            if cause != self._causes[row]:
                self._causes[row] = cause
                if plan and cause:
                    kind = "no way" if plan.outcome[row] in (Outcome.TAKEN, Outcome.WALLED) else "no route"
                    self.journal.note(kind, name, KEPT_BY + cause)
                else:
                    self.journal.note("way", name, "has a way again")

    def _cause(self, plan: Plan, row: int) -> str:
        words = _CAUSES.get(plan.outcome[row], "")
        return words.format(robot=self.names[plan.culprit[row]], objectives=plan.objectives[row])

    def watch_relays(self, relays: Ints, lacking: int) -> None:
        self._relays = relays
        if lacking != self._lacking:
            self._lacking = lacking
            if lacking:
                self.journal.note("few relays", None, too_few_relays(len(relays), lacking))
            else:
                self.journal.note("relays", None, "the relays are enough again")

    def take_routes(self) -> dict[str, list[Vector]]:
        """The routes that are new since the last call."""
        routes = self._routes
        self._routes = {}
        return routes

    def take_witness(self) -> list[tuple[str, str]] | None:
        """The witness, if it has changed since the last call."""
        if self._links.tobytes() == self._told.tobytes():
            return None
        self._told = self._links
        names = (self._node_names.take(ends).tolist() for ends in np.divmod(self._links, len(self.nodes)))
        return list(zip(*names, strict=True))

    def silent(self) -> set[str]:
        return {self.names[row] for row in self._conditions["silent"].nonzero()[0]}
