"""A rule in words, as the grammar has them. One that names no graph file reads back as the same rule."""

import re

from msgspec.structs import replace

from .rules import AllOf, AnyOf, Apart, AtLeast, Biconnected, Connected, Each, Inside, Link, Outside, Rule

NAME = r"\w+(?:[-.]\w+)*"  # that needs no quotes


def spell_name(name: str) -> str:
    """A node's or a region's name, in quotes if it needs them; or `*`."""
    if not name or re.fullmatch(NAME, name):
        return name or "*"
    return f"'{name}'" if '"' in name else f'"{name}"'


def spell_distance(distance: float) -> str:
    return repr(float(distance)).removesuffix(".0")


def spell(rule: Rule, nested: bool = False) -> str:
    """A term that is `nested` in `and` or `or` gets brackets, if it needs them."""
    match rule:
        case Link() | Connected() | Biconnected() if rule.distance:
            return f"within({spell_distance(rule.distance)}, {spell(replace(rule, distance=None))})"
        case Link(a, b):
            return f"{spell_name(a)}--{spell_name(b)}"
        case Connected(members) | Biconnected(members):
            word = type(rule).__name__.lower()
            return word if members is None else f"{word}({', '.join(map(spell_name, members))})"
        case Apart(a, b, distance):
            return f"apart({spell_distance(distance)}, {spell_name(a)}, {spell_name(b)})"
        case Inside(robot, region):
            return f"{spell_name(robot)} in {spell_name(region)}"
        case Outside(robot, region):
            return f"{spell_name(robot)} outside {spell_name(region)}"
        case Each(term):
            return spell(term)
        case AtLeast(k, terms):
            return f"atleast({k}, {', '.join(map(spell, terms))})"
        case AllOf(_, name) if name:
            return name
    assert isinstance(rule, AllOf | AnyOf)
    if any(isinstance(term, Each) for term in rule.terms):
        return f"{'all' if isinstance(rule, AllOf) else 'any'}({', '.join(map(spell, rule.terms))})"
    text = (" and " if isinstance(rule, AllOf) else " or ").join(spell(term, True) for term in rule.terms)
    return f"({text})" if nested and len(rule.terms) > 1 else text
