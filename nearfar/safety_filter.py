"""The coordinator's filter, for people with a control loop of their own."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .coordinator import steering
from .coordinator.barrier.qp import SolverError
from .coordinator.compiled import Floats, Ints, Mask
from .coordinator.config import Constraints, Method
from .coordinator.filter import TeamFilter, at_rest
from .coordinator.guard.claims import claims_at
from .errors import InputError, RunError
from .objectives import Barrier, as_objective
from .topologies.grammar import parse_rule
from .topologies.rules import AnyOf, Rule, graph_rule
from .topologies.text import TopologyError
from .transport.messages import REASONS
from .transport.motion import EXTENT, Drive

if TYPE_CHECKING:
    import networkx

__all__ = ["Barrier", "FilterResult", "SafetyFilter"]
RuleArgument: TypeAlias = "str | networkx.Graph[Any] | Iterable[networkx.Graph[Any]]"


@dataclass(frozen=True)
class FilterResult:
    accelerations: Floats
    """(N, 2), to hold for dt."""
    feasible: bool
    """Whether the barrier's row could be met. If not the QP did its best; the guard holds either way."""
    outside: Mask
    """(N,) robots that break a constraint, or cannot stop before they would. They are led back."""
    links: Ints
    """(M, 2) pairs of rows: the links that keep the rule true."""
    _reasons: Ints

    @property
    def changed(self) -> Mask:
        """(N,) robots whose acceleration is not the one that they asked for."""
        return self._reasons.astype(bool)

    @property
    def reasons(self) -> list[tuple[str, ...]]:
        """For each robot, what changed it: any of invalid, limits, unsticking, barrier and guard."""
        return [tuple(word for bit, word in REASONS.items() if bits & bit) for bits in self._reasons.tolist()]


class SafetyFilter:
    """Changes a team's accelerations as little as keeps it apart and linked. Call it once a tick.

    Limits are one number or one for each robot; `max_acceleration` is per axis. `rule` is text,
    a networkx graph, or several graphs of which one must hold, and names robots by row from 0.
    The first call fixes the number of robots, and loads or compiles the code.
    """

    def __init__(
        self,
        *,
        safety_distance: float = 0.15,
        max_speed: ArrayLike = 0.2,
        max_acceleration: ArrayLike = 0.5,
        dt: float = 0.02,
        connectivity_distance: float | None = None,
        rule: "RuleArgument | None" = None,
        objective: Barrier | None = None,
        solver: Literal["exact", "ecos"] = "exact",
        unstick: bool = True,
    ) -> None:
        if (rule is None) != (connectivity_distance is None):
            raise InputError('connectivity_distance and rule go together. Give both, as in rule="connected".')
        if solver not in ("exact", "ecos"):
            raise InputError(f'solver is {solver!r}. Use "exact" or "ecos".')
        if not (objective is None or isinstance(objective, Barrier)):
            raise InputError(f"objective is {objective!r}. Give a nearfar.Barrier.")
        self._safety = float(_positive("safety_distance", safety_distance, 0))
        self._dt = float(_positive("dt", dt, 0))
        self._range = 0.0 if rule is None else float(_positive("connectivity_distance", connectivity_distance, 0))
        if rule is not None and self._range <= self._safety:
            raise InputError(f"connectivity_distance, {self._range:g} m, is not more than safety_distance. Raise it.")
        self._limits = _positive("max_speed", max_speed, 1), _positive("max_acceleration", max_acceleration, 1)
        self._rule = rule
        self._method = Method("guarded", solver)
        self._unstick = unstick
        self._objective = None if objective is None else as_objective(objective)
        self._filter: TeamFilter | None = None

    def __call__(self, positions: ArrayLike, velocities: ArrayLike, nominal: ArrayLike) -> FilterResult:
        """All three are (N, 2). A nominal acceleration that is not finite brakes its robot."""
        try:
            p, v, u = (np.array(x, np.float64, order="C") for x in (positions, velocities, nominal))
        except (TypeError, ValueError) as error:
            raise InputError(f"positions, velocities and nominal must be arrays of numbers ({error}).") from None
        try:
            team_filter = self._filter or self._build(p)
            if not p.shape == v.shape == u.shape == self._shape:
                shapes = f"{p.shape}, {v.shape} and {u.shape}"
                raise InputError(f"the arrays have shapes {shapes}. Give each as {self._shape}, one row for a robot.")
            claims, unusable = claims_at(p, v, team_filter.team, EXTENT)
            if unusable >= 0:
                state = f"position {p[unusable]} and velocity {v[unusable]}"
                raise InputError(
                    f"robot {unusable} has {state}. Give finite numbers within {EXTENT:g}, or brake the team."
                )
            reasons = np.zeros(len(p), np.int64)
            wanted = steering.wanted_velocities(v, u, team_filter.team, reasons)
            step = team_filter.step(self._situation._replace(claims=claims, p=p, v=v), wanted, reasons)
        except SolverError as error:
            raise RunError(str(error)) from None
        return FilterResult(
            accelerations=step.accelerations,
            feasible=step.feasible,
            outside=step.outside,
            links=step.witness,
            _reasons=reasons,
        )

    def _build(self, p: Floats) -> TeamFilter:
        if p.ndim != 2 or p.shape[1] != 2 or not len(p):
            raise InputError(f"positions has shape {p.shape}. Give (N, 2), one row for a robot.")
        self._shape = p.shape
        names = [str(row) for row in range(len(p))]
        if any(limit.ndim and len(limit) != len(p) for limit in self._limits):
            raise InputError(f"there are {len(p)} robots. Give each limit as one number or as {len(p)}.")
        speeds, accelerations = (np.broadcast_to(limit, len(p)).tolist() for limit in self._limits)
        drives = [
            Drive(speed=speed, acceleration=most, dt=self._dt)
            for speed, most in zip(speeds, accelerations, strict=True)
        ]
        rule = None if self._rule is None else _rule_of(self._rule, names)
        self._situation = at_rest(p, drives[0].horizon)._replace(turning=np.full(len(p), float(self._unstick)))
        self._filter = TeamFilter(
            names,
            drives,
            Constraints(safety_distance=self._safety, link_distance=self._range, rule=rule),
            self._method,
            self._objective,
        )
        return self._filter


def _positive(name: str, value: Any, dimensions: int) -> Floats:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > dimensions or not ((array > 0) & (array <= EXTENT)).all():
        raise InputError(f"{name} is {value!r}. Give a positive number, up to {EXTENT:g}.")
    return array


def _rule_of(rule: Any, names: list[str]) -> Rule:
    if isinstance(rule, str):
        try:
            return parse_rule(rule, names)
        except TopologyError as error:
            raise InputError(f"rule, {error}") from None
    graphs = [rule] if hasattr(rule, "edges") or not isinstance(rule, Iterable) else list(rule)
    if not graphs or not all(hasattr(graph, "edges") for graph in graphs):
        raise InputError(f"rule is {rule!r:.60}. Give text, a networkx graph, or a list of graphs.")
    choices = []
    for number, graph in enumerate(graphs, 1):
        edges = [(str(a), str(b)) for a, b in graph.edges() if a != b]
        if strangers := {str(node) for node in graph} - set(names):
            raise InputError(f"graph {number} has node {min(strangers)}. Name robots by row, 0 to {len(names) - 1}.")
        if not edges:
            raise InputError(f"graph {number} has no edges, so it would always hold. Add edges, or leave it out.")
        choices.append(graph_rule(edges, f"graph {number}"))
    return AnyOf(tuple(choices))
