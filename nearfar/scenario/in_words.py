"""A rule as a sentence, so that a user can see whether it says what was meant."""

import textwrap

from ..topologies.rules import AllOf, AnyOf, Apart, Biconnected, Compound, Each, Inside, Link, Outside, Rule, names_in

MOST_TERMS = 8  # of one compound


def in_words(rule: Rule, link_distance: float, nested: bool = False) -> str:
    """A term that is `nested` in another gets brackets, if it has several of its own."""
    match rule:
        case Link(a, b, distance):
            return f"{_node(a)} is within {distance or link_distance:g} m of {_node(b)}"
        case Apart(a, b, distance):
            return f"{_node(a)} is at least {distance:g} m from {_node(b)}"
        case Inside(robot, region):
            return f"the centre of {_node(robot)} is in {region}"
        case Outside(robot, region):
            return f"the body of {_node(robot)} is clear of {region}"
        case Each(term):
            others = f" but {textwrap.shorten(', '.join(sorted(named)), 60)}" if (named := names_in(term)) else ""
            return f"{in_words(term, link_distance, True)}, with each robot{others} for *"
        case AllOf(terms, name) if name:
            lengths = sorted({link.distance or link_distance for link in terms if isinstance(link, Link)})
            reach = " to ".join(f"{length:g}" for length in dict.fromkeys(lengths[:1] + lengths[-1:]))
            return f"the {len(terms)} links of {name} are within {reach or link_distance} m"
    if isinstance(rule, Compound):
        text = _compound(rule, link_distance)
        return f"({text})" if nested else text
    who = f"{textwrap.shorten(', '.join(map(_node, rule.members)), 60)} are" if rule.members else "the team is"
    spare = ", even without any one of them" * isinstance(rule, Biconnected)
    return f"{who} connected by links of up to {rule.distance or link_distance:g} m{spare}"


def _compound(rule: Compound, link_distance: float) -> str:
    terms = [in_words(term, link_distance, True) for term in rule.terms[:MOST_TERMS]]
    if len(rule.terms) > MOST_TERMS:
        terms.append(f"{len(rule.terms) - MOST_TERMS} more")
    if isinstance(rule, AllOf | AnyOf) and not any(isinstance(term, Each) for term in rule.terms):
        return (", and " if isinstance(rule, AllOf) else ", or ").join(terms)
    return f"{'all' if isinstance(rule, AllOf) else f'at least {rule.k}'} of these: {'; '.join(terms)}"


def _node(name: str) -> str:
    return name or "*"
