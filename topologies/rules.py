"""Connectivity rules: formulas over links between named nodes, which are robots and stations."""

from collections.abc import Collection, Iterable, Iterator

from msgspec import Struct


class Link(Struct, frozen=True, tag="link"):
    a: str
    b: str


class Connected(Struct, frozen=True, tag="connected"):
    """The members, or with None the whole team, are joined by links among themselves."""

    members: tuple[str, ...] | None = None


class Biconnected(Struct, frozen=True, tag="biconnected"):
    """They are joined, and would be without any one of them."""

    members: tuple[str, ...] | None = None


class AllOf(Struct, frozen=True, tag="all"):
    terms: tuple["Rule", ...]
    name: str = ""  # of the graph that it stands for, if any


class AnyOf(Struct, frozen=True, tag="any"):
    terms: tuple["Rule", ...]


Group = Connected | Biconnected
Rule = Link | Connected | Biconnected | AllOf | AnyOf


def graph_rule(edges: Iterable[tuple[str, str]], name: str) -> AllOf:
    """Every edge of a graph is a link."""
    return AllOf(tuple(Link(a, b) for a, b in edges), name)


def restrict(rule: Rule | None, team: Collection[str]) -> Rule | None:
    """The rule with every link to a robot outside `team` struck out, or None if nothing is left."""
    match rule:
        case Link(a, b):
            return rule if a in team and b in team else None
        case Connected(members) | Biconnected(members):
            kept = None if members is None else tuple(name for name in members if name in team)
            return type(rule)(kept) if len(team if kept is None else kept) > 1 else None
        case AllOf(terms) | AnyOf(terms):
            left = tuple(term for old in terms if (term := restrict(old, team)))
            if not left:
                return None
            return AllOf(left, rule.name) if isinstance(rule, AllOf) else AnyOf(left)
    return None


def leaves(rule: Rule) -> Iterator[Link | Group]:
    if isinstance(rule, AllOf | AnyOf):
        for term in rule.terms:
            yield from leaves(term)
    else:
        yield rule


def spell(rule: Rule, nested: bool = False) -> str:
    """The rule in words."""
    match rule:
        case Link(a, b):
            return f"{a}--{b}"
        case Connected(members) | Biconnected(members):
            word = type(rule).__name__.lower()
            return word if members is None else f"{word}({', '.join(members)})"
        case AllOf(_, name) if name:
            return name
    text = (" and " if isinstance(rule, AllOf) else " or ").join(spell(term, True) for term in rule.terms)
    return f"({text})" if nested and len(rule.terms) > 1 else text
