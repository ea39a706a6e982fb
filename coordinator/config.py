"""All that a coordinator is told before a run, and what it keeps for its successor."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import PurePath
from typing import Any, Literal

from msgspec import Struct, field

from ..topologies.rules import Group, Link, Rule, leaves, restrict
from ..transport.wire.messages import Goals, ObjectiveSet
from ..transport.wire.motion import EXTENT, Drive, Vector

# m. A wall is a slab, so that a robot found beyond it is led back in rather than farther out.
WALL_DEPTH = 100.0
# The names of a map's shapes: the slabs round its floor, and the rectangles on it.
MAP_OUTER_WALL = "the map's outer wall"
MAP_WALL = "the map's wall"
CONNECTIVITY = "connectivity"  # the name of the objective that is `Constraints.rule`


class Shape(Struct, frozen=True):
    """A convex polygon, anticlockwise, or the two ends of a line, or one point; grown by `radius`."""

    name: str
    corners: tuple[Vector, ...]
    radius: float = 0.0
    wall: bool = False


def walls_of(low: Vector, high: Vector) -> list[Shape]:
    x0 = low[0] - WALL_DEPTH
    y0 = low[1] - WALL_DEPTH
    x1 = high[0] + WALL_DEPTH
    y1 = high[1] + WALL_DEPTH
    slabs = {
        "left": (x0, y0, low[0], y1),
        "right": (high[0], y0, x1, y1),
        "bottom": (x0, y0, x1, low[1]),
        "top": (x0, high[1], x1, y1),
    }
    return [
        Shape(name=f"the {side} wall", corners=((a, b), (c, b), (c, d), (a, d)), wall=True)
        for side, (a, b, c, d) in slabs.items()
    ]


class Grid(Struct, frozen=True):
    """The cells of a map, with which the planner lines up its lattice."""

    cell: float
    origin: Vector  # a corner of a cell
    yaw: float = 0.0


class Constraints(Struct, frozen=True):
    safety_distance: float
    link_distance: float = 0.0
    rule: Rule | None = None
    shapes: tuple[Shape, ...] = ()  # walls first
    grid: Grid | None = None
    stations: dict[str, Vector] = {}  # nodes of the rule that have no body and never move
    line_of_sight: bool = False  # no link may touch a shape, but for the walls round the floor
    regions: dict[str, tuple[Shape, ...]] = {}  # each as convex pieces
    objectives: dict[str, Rule] = {}  # besides `rule`
    inactive: tuple[str, ...] = ()  # the objectives that are not in force at the start

    @property
    def declared(self) -> dict[str, Rule]:
        """Every objective, by name."""
        return ({CONNECTIVITY: self.rule} if self.rule else {}) | self.objectives

    @property
    def pieces(self) -> list[Shape]:
        """Of all the regions, in order."""
        return [piece for pieces in self.regions.values() for piece in pieces]

    @property
    def at_start(self) -> ObjectiveSet:
        return ObjectiveSet(tuple(name for name in self.declared if name not in self.inactive))

    @property
    def shortest_link(self) -> float | None:
        """The least distance that any objective allows a link. None if they have no links."""
        found = (leaf for rule in self.declared.values() for leaf in leaves(rule) if isinstance(leaf, Link | Group))
        return min((link.distance or self.link_distance for link in found), default=None)

    def rules_for(self, members: Collection[str], names: Iterable[str]) -> dict[str, Rule]:
        """What is left of the named objectives with only these robots in the team. One with nothing left holds."""
        declared = self.declared
        return {name: rule for name in names if (rule := restrict(declared.get(name), members, self.stations))}


class OwnFilter(Struct, frozen=True):
    """The user's function. Its source travels with the config, so the coordinator's host needs no copy."""

    file: str
    source: str
    function: str
    params: dict[str, Any] = {}

    @property
    def name(self) -> str:
        return f"{PurePath(self.file).name}:{self.function}"


class Method(Struct, frozen=True):
    filter: Literal["guarded", "paper", "none"] = "guarded"
    solver: Literal["exact", "ecos"] = "exact"
    tolerance: float = EXTENT  # m within which goals must stay reachable despite the margin
    planner: Literal["auto", "none"] = "none"  # a recording that does not say was made without one
    gamma: float | None = None  # 1/s; None for the filter's own
    own: OwnFilter | None = None  # takes the barrier's place. `filter` is then "guarded", or "paper" with no guard.

    @property
    def name(self) -> str:
        """Of the filter, for users."""
        if self.own:
            return f"{self.own.name} ({'guarded' if self.filter == 'guarded' else 'bare'})"
        return self.filter


class TeamConfig(Struct, frozen=True):
    drives: dict[str, Drive]
    constraints: Constraints
    method: Method
    sight: dict[str, float] = {}  # m within which a robot is told of its neighbours
    area: tuple[Vector, Vector] = ((0.0, 0.0), (0.0, 0.0))  # the corners of a box round all starts and waypoints
    starts: dict[str, Vector] = {}


class Memory(Struct, frozen=True):
    """What outlives a coordinator: operators' orders, and who else is on the floor."""

    stops: int = 0
    added: dict[str, Drive] = {}
    removed: tuple[str, ...] = ()
    bystanders: tuple[str, ...] = ()  # on the floor, but not in the team
    epoch: int = 0  # of the coordinator that kept it
    goals: dict[str, Goals] = {}  # each robot's newest, from an operator
    objectives: ObjectiveSet | None = None  # None until the first change

    @property
    def stopped(self) -> bool:
        return self.stops % 2 == 1

    @property
    def guests(self) -> tuple[str, ...] | None:
        """As in a command."""
        return (*self.added, *self.bystanders) if self.added or self.removed or self.bystanders else None

    def members(self, config: TeamConfig) -> dict[str, Drive]:
        return {name: drive for name, drive in config.drives.items() if name not in self.removed} | self.added


class Boot(Struct, frozen=True):
    """The first record of a coordinator's life. With its ticks, it is all that `replay` needs."""

    t: float
    epoch: int
    memory: Memory
    config: TeamConfig = field(name="plan")  # its name in recordings


def objectives_in_words(names: Sequence[str]) -> str:
    return " and ".join("the connectivity rule" if name == CONNECTIVITY else f"objective {name}" for name in names)


def barrier_margin(constraints: Constraints, method: Method, tracking_error: float) -> float:
    """A fifth of the safety distance, less where links or goals leave no room for it."""
    margin = min(constraints.safety_distance / 5, 0.6 * method.tolerance)
    margin = max(margin - tracking_error / 2, margin / 3)  # the tracking error has taken room from the goals already
    if link := constraints.shortest_link:
        margin = min(margin, (link - constraints.safety_distance - 4 * tracking_error) / 4)
    return max(margin, 0.0)
