"""The arguments that the three filters share, checked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..coordinator.config import Constraints
from ..errors import InputError
from ..topologies.grammar import parse_rule
from ..topologies.rules import AnyOf, Rule, graph_rule
from ..transport.kernels import Floats
from ..transport.wire.motion import EXTENT

if TYPE_CHECKING:
    import networkx

RuleArgument: TypeAlias = "str | networkx.Graph[Any] | Iterable[networkx.Graph[Any]]"
Obstacles: TypeAlias = Sequence[Mapping[str, Any]]
Objectives: TypeAlias = Mapping[str, str | Mapping[str, Any]]
Regions: TypeAlias = Mapping[str, Mapping[str, Any]]


class Setting:
    """What a team must keep to. The number of robots is not known until the first call."""

    def __init__(
        self,
        safety_distance: float,
        connectivity_distance: float | None,
        rule: "RuleArgument | None",
        arena: ArrayLike | None,
        obstacles: Obstacles | None,
        radius: ArrayLike | None,
        objectives: Objectives | None,
        regions: Regions | None,
    ) -> None:
        if (rule is None) != (connectivity_distance is None) and not (objectives or regions):
            raise InputError('connectivity_distance and rule go together. Give both, as in rule="connected".')
        self._safety = number("safety_distance", safety_distance)
        self._range = 0.0 if connectivity_distance is None else number("connectivity_distance", connectivity_distance)
        self.radius = Each("radius", np.zeros(())) if radius is None else each("radius", radius)
        if self._range:
            self._check_link("connectivity_distance", self._range)
        self._rule = list(rule) if isinstance(rule, Iterator) else rule  # `for_team` may be called twice
        keys = {"arena": arena, "obstacles": obstacles, "objectives": objectives, "regions": regions}
        given = {key: value for key, value in keys.items() if value is not None}
        self._keys = None
        if given:
            from .scenario_keys import ScenarioKeys  # loads the schema library, which most loops do without

            self._keys = ScenarioKeys(given)

    def _check_link(self, name: str, distance: float) -> None:
        if not self.radius.values.any() and distance <= self._safety:
            raise InputError(f"{name}, {distance:g} m, is not more than safety_distance. Raise it.")
        if distance <= 2 * self.radius.values.min():
            raise InputError(f"{name}, {distance:g} m, is not more than twice the radius. Raise it.")

    def for_team(self, robots: int) -> tuple[list[str], Constraints]:
        """The robots' names, which are their rows, and their constraints."""
        names = [str(row) for row in range(robots)]
        convex = self._keys.convex if self._keys else {}
        rule = None if self._rule is None else _rule_of(self._rule, names, convex)
        constraints = Constraints(self._safety, link_distance=self._range, rule=rule)
        if self._keys:
            constraints = self._keys.added_to(constraints, names)
        if shortest := constraints.shortest_link:
            self._check_link("the distance of a link", shortest)
        return names, constraints


class Each(NamedTuple):
    """One number, or one for each robot."""

    name: str
    values: Floats

    def of(self, robots: int) -> list[float]:
        if self.values.ndim and len(self.values) != robots:
            raise InputError(f"there are {robots} robots. Give {self.name} as one number or as {robots}.")
        values: list[float] = np.broadcast_to(self.values, robots).tolist()
        return values


def number(name: str, value: Any) -> float:
    return float(_positive(name, value, 0))


def each(name: str, value: Any, or_zero: bool = False) -> Each:
    return Each(name, _positive(name, value, 1, or_zero))


def _positive(name: str, value: Any, dimensions: int, or_zero: bool = False) -> Floats:
    try:
        array = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    large_enough = array >= 0 if or_zero else array > 0
    if array.ndim > dimensions or not array.size or not (large_enough & (array <= EXTENT)).all():
        raise InputError(f"{name} is {value!r:.60}. Give {'zero or ' * or_zero}a positive number, up to {EXTENT:g}.")
    return array


def rows_of(name: str, value: ArrayLike, robots: int | None, columns: int = 2) -> Floats:
    """A copy, with a row for each robot. `robots` is None until that number is known."""
    try:
        array = np.array(value, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from None
    shape = array.shape
    if len(shape) == 2 and shape[0] and shape == (robots or shape[0], columns):
        return array
    wanted = f"({robots or 'N'}, {columns}), one row for a robot"
    if len(shape) == 2 and shape[1] and shape == (columns, robots or shape[1]):
        raise InputError(f"{name} has shape {shape}, the wrong way round. Give {wanted}: transpose it, as in {name}.T.")
    raise InputError(f"{name} has shape {shape}. Give {wanted}.")


def _rule_of(rule: Any, names: list[str], regions: Mapping[str, bool]) -> Rule:
    if isinstance(rule, str):
        try:
            return parse_rule(rule, names, regions=regions)
        except InputError as error:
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
