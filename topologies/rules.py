"""Rules: formulas over regions, and over links between named nodes, which are robots and stations.

There is no NOT, so a term that comes true never breaks a rule.
"""

from collections.abc import Collection, Iterable, Iterator

from msgspec import Struct
from msgspec.structs import replace

EACH = ""  # what `*` is in the term of an `Each`. No id is empty.


class Link(Struct, frozen=True, tag="link", omit_defaults=True):
    a: str
    b: str
    distance: float | None = None  # None for the team's link distance, here and in the two groups


class Connected(Struct, frozen=True, tag="connected"):
    """The members, or with None the whole team, are joined by links among themselves."""

    members: tuple[str, ...] | None = None
    distance: float | None = None


class Biconnected(Struct, frozen=True, tag="biconnected"):
    """They are joined, and would be without any one of them."""

    members: tuple[str, ...] | None = None
    distance: float | None = None


class Apart(Struct, frozen=True, tag="apart"):
    a: str
    b: str
    distance: float


class Inside(Struct, frozen=True, tag="in"):
    """Its centre is in the region, which is convex."""

    robot: str
    region: str


class Outside(Struct, frozen=True, tag="outside"):
    """Its whole body is clear of the region."""

    robot: str
    region: str


class AllOf(Struct, frozen=True, tag="all"):
    terms: tuple["Rule", ...]
    name: str = ""  # of the graph that it stands for, if any

    @property
    def k(self) -> int:
        return len(self.terms)


class AnyOf(Struct, frozen=True, tag="any"):
    terms: tuple["Rule", ...]

    @property
    def k(self) -> int:
        return 1


class AtLeast(Struct, frozen=True, tag="atleast"):
    k: int
    terms: tuple["Rule", ...]


class Each(Struct, frozen=True, tag="each"):
    """Among a compound's terms, this stands for a copy of its term for each robot that the term does not name.
    `restrict` writes those out, so they follow the team as robots are added and removed."""

    term: "Rule"


Group = Connected | Biconnected
Leaf = Link | Connected | Biconnected | Apart | Inside | Outside
Compound = AllOf | AnyOf | AtLeast  # it holds if k of its terms do
Rule = Leaf | Compound | Each


def graph_rule(edges: Iterable[tuple[str, str]], name: str) -> AllOf:
    """Every edge of a graph is a link."""
    return AllOf(tuple(Link(a, b) for a, b in edges), name)


def restrict(rule: Rule | None, robots: Collection[str], stations: Collection[str] = ()) -> Rule | None:
    """The rule for this team, or None if nothing is left of it. Each `*` is written out, and every term about an
    absent robot is struck out. An `atleast` keeps its k, unless fewer terms are left."""
    nodes = {*robots, *stations}

    def copies(term: Rule) -> list[Rule]:
        if not isinstance(term, Each):
            return [term]
        named = names_in(term.term)
        return [_filled_in(term.term, robot) for robot in robots if robot not in named]

    def kept(rule: Rule | None) -> Rule | None:
        match rule:
            case Link(a, b) | Apart(a, b):
                return rule if a in nodes and b in nodes else None
            case Inside(robot) | Outside(robot):
                return rule if robot in nodes else None
            case Connected(members) | Biconnected(members):
                left = None if members is None else tuple(dict.fromkeys(name for name in members if name in nodes))
                return replace(rule, members=left) if len(nodes if left is None else left) > 1 else None
            case AllOf() | AnyOf() | AtLeast():
                terms = tuple(term for old in rule.terms for copy in copies(old) if (term := kept(copy)))
                if not terms:
                    return None
                return (
                    AtLeast(min(rule.k, len(terms)), terms) if isinstance(rule, AtLeast) else replace(rule, terms=terms)
                )
        return None

    return kept(rule)


def _filled_in(rule: Rule, robot: str) -> Rule:
    """With this robot for `*`. An inner `Each` keeps its own."""
    match rule:
        case Link(a, b) | Apart(a, b):
            return replace(rule, a=a or robot, b=b or robot)
        case Inside() | Outside():
            return replace(rule, robot=rule.robot or robot)
        case Connected(members) | Biconnected(members) if members:
            return replace(rule, members=tuple(name or robot for name in members))
        case AllOf(terms=terms) | AnyOf(terms=terms) | AtLeast(terms=terms):
            return replace(rule, terms=tuple(_filled_in(term, robot) for term in terms))
    return rule


def leaves(rule: Rule) -> Iterator[Leaf]:
    if isinstance(rule, Compound):
        for term in rule.terms:
            yield from leaves(term)
    elif isinstance(rule, Each):
        yield from leaves(rule.term)
    else:
        yield rule


def names_in(rule: Rule) -> set[str]:
    """The nodes that it names. A group of the whole team names none."""
    names: set[str] = set()
    for leaf in leaves(rule):
        if isinstance(leaf, Group):
            names.update(leaf.members or ())
        else:
            names.update((leaf.a, leaf.b) if isinstance(leaf, Link | Apart) else (leaf.robot,))
    return names - {EACH}
