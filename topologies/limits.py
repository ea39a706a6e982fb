"""How large a team's rules may be. Every term is worked out on every tick."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..errors import InputError
from .rules import AtLeast, Biconnected, Compound, Each, Group, Link, Outside, Rule, names_in

MAX_DEPTH = 50
MAX_LINKS = 200_000  # that are written out, or made by a family
MAX_BICONNECTED = 500  # nodes; its barrier costs their number cubed
# Over all objectives together, with each `*` written out:
MAX_CUBES = 16 * MAX_BICONNECTED**3
MAX_MEMBERS = 200_000  # of `connected` and `biconnected` terms
MAX_LINKS_WITH_FILES = 2_000_000  # as many as one graph file may hold
MAX_ATOMS = 200_000  # `apart`, `in` and `outside`; the last once for each convex piece of its region
MAX_COPIES = 200_000  # that `*` makes
MAX_COUNTING = 2_000_000  # the sum of k·(n − k + 1) over the `atleast` terms, which is what their barriers cost


@dataclass
class Size:
    links: int = 0
    members: int = 0
    cubes: int = 0
    atoms: int = 0
    copies: int = 0
    counting: int = 0


def check_size(
    rules: Iterable[Rule], robots: int, stations: int = 0, pieces: Mapping[str, int] = {}, so_far: Size | None = None
) -> None:
    """Refuse rules whose terms together would cost too much. `pieces` counts the convex ones of each region. The
    rules are added to `so_far`, which is the size of earlier ones."""
    size = so_far or Size()

    def add(rule: Rule, times: int) -> None:
        if isinstance(rule, Link):
            size.links += times
        elif isinstance(rule, Group):
            nodes = len(rule.members) if rule.members else robots + stations
            size.members += times * nodes
            size.cubes += times * nodes**3 if isinstance(rule, Biconnected) else 0
        elif isinstance(rule, Each):
            size.copies += times * robots
            add(rule.term, times * robots)
        elif isinstance(rule, Compound):
            for term in rule.terms:
                add(term, times)
                _refuse_excess(size)
            if isinstance(rule, AtLeast):
                terms = sum(robots if isinstance(term, Each) else 1 for term in rule.terms)
                size.counting += times * rule.k * (terms - rule.k + 1)
        else:
            size.atoms += times * (pieces.get(rule.region, 1) if isinstance(rule, Outside) else 1)

    for rule in rules:
        add(rule, 1)
        _refuse_excess(size)


def count_terms(terms: Iterable[Rule], robots: set[str]) -> int:
    """With each `*` written out."""
    return sum(len(robots) - len(robots & names_in(term)) if isinstance(term, Each) else 1 for term in terms)


def _refuse_excess(size: Size) -> None:
    if size.links > MAX_LINKS_WITH_FILES:
        cause = f"with graph files and each `*`, there are more than the limit of {MAX_LINKS_WITH_FILES:,} links"
    elif size.members > MAX_MEMBERS:
        cause = f"the rule's connected and biconnected terms hold more than the limit of {MAX_MEMBERS:,} nodes"
    elif size.cubes > MAX_CUBES:
        cause = f"the cubes of the sizes of the rule's biconnected terms add up past the limit of {MAX_CUBES:,}"
    elif size.atoms > MAX_ATOMS:
        cause = f"the objectives have more than the limit of {MAX_ATOMS:,} `apart`, `in` and `outside` terms"
    elif size.copies > MAX_COPIES:
        cause = f"the objectives' `*` stand for more than the limit of {MAX_COPIES:,} terms"
    elif size.counting > MAX_COUNTING:
        cause = (
            f"over the terms of the form atleast(k, n terms), k·(n − k + 1) adds up past the limit of {MAX_COUNTING:,}"
        )
    else:
        return
    raise InputError(f"{cause}. Use fewer terms, or smaller ones.")
