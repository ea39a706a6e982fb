"""A rule in words, as the grammar has them."""

from msgspec.structs import replace

from .rules import AllOf, AnyOf, Apart, AtLeast, Biconnected, Connected, Each, Inside, Link, Outside, Rule


def spell(rule: Rule, nested: bool = False) -> str:
    """A term that is `nested` in `and` or `or` gets brackets, if it needs them."""
    match rule:
        case Link() | Connected() | Biconnected() if rule.distance:
            return f"within({rule.distance:g}, {spell(replace(rule, distance=None))})"
        case Link(a, b):
            return f"{a or '*'}--{b or '*'}"
        case Connected(members) | Biconnected(members):
            word = type(rule).__name__.lower()
            return word if members is None else f"{word}({', '.join(name or '*' for name in members)})"
        case Apart(a, b, distance):
            return f"apart({distance:g}, {a or '*'}, {b or '*'})"
        case Inside(robot, region):
            return f"{robot or '*'} in {region}"
        case Outside(robot, region):
            return f"{robot or '*'} outside {region}"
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
