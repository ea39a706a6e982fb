"""The parser of rules, for `connectivity.rule` and `objectives` alike. Its grammar is:

rule  = all ("or" all)*
all   = term ("and" term)*
term  = "(" rule ")"
      | robot ("--" robot)+
      | robot ("in" | "outside") region
      | family ["(" robot ("," robot)* ")"]
      | "apart(" distance ("," robot)+ ")"
      | "within(" distance "," rule ")"
      | ("atleast(" count "," | "all(" | "any(") rule ("," rule)* ")"
      | graph file ["#" number]

In a rule that `atleast`, `all` or `any` lists, a robot may be `*`. No word is reserved: what follows tells what it is.
"""

import difflib
import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NoReturn

from msgspec.structs import replace

from ..errors import InputError
from ..transport.wire.motion import MAX_COORDINATE
from .limits import MAX_ATOMS, MAX_BICONNECTED, MAX_DEPTH, MAX_LINKS, Size, check_size, count_terms
from .rules import (
    EACH,
    AllOf,
    AnyOf,
    Apart,
    AtLeast,
    Biconnected,
    Compound,
    Connected,
    Each,
    Group,
    Inside,
    Link,
    Outside,
    Rule,
    graph_rule,
)
from .spelling import NAME, spell_distance, spell_name

SHORTEST = 0.001  # m; as for any length in a scenario
FAMILIES: dict[str, Callable[[Sequence[str]], Iterable[tuple[str, str]]]] = {
    "line": itertools.pairwise,
    "ring": lambda team: itertools.pairwise([*team, team[0]] if len(team) > 2 else team),
    "star": lambda team: ((team[0], other) for other in team[1:]),
    "complete": lambda team: itertools.combinations(team, 2),
}
WORDS = (*FAMILIES, "connected", "biconnected")
FUNCTIONS = ("apart", "within", "atleast", "all", "any")
_TOKEN = re.compile(rf"""\s*(--|"[^"]*"|'[^']*'|(?:~(?:{NAME})?/)?(?:\.{{0,2}}/)*{NAME}(?:/{NAME})*|\.\d+|\S)""")


def parse_rule(
    text: str,
    team: Sequence[str],
    load: Callable[[str], Rule] | None = None,
    stations: Collection[str] = (),
    regions: Mapping[str, bool] = {},
) -> Rule:
    """Parse a rule over the nodes in `team`, of which some may be `stations`. `load` turns a graph file's name into
    a rule. `regions` says of each whether it is convex."""
    parser = _Parser(text, team, load, stations, regions)
    rule = parser.any_of(0)
    if parser.next:
        parser.fail(f"expected `and` or `or` but found `{parser.next}`. Write a rule like 1--2 and 2--3.")
    return rule


def _within(rule: Rule, distance: float) -> Rule:
    """With this distance for each link that has none of its own."""
    if isinstance(rule, Link | Group):
        return replace(rule, distance=rule.distance or distance)
    assert isinstance(rule, Compound)
    terms = tuple(_within(term, distance) for term in rule.terms)
    if isinstance(rule, AllOf) and rule.name:
        return AllOf(terms, f"within({spell_distance(distance)}, {rule.name})")
    return replace(rule, terms=terms)


class _Parser:
    def __init__(
        self,
        text: str,
        team: Sequence[str],
        load: Callable[[str], Rule] | None,
        stations: Collection[str],
        regions: Mapping[str, bool],
    ) -> None:
        self.tokens = _TOKEN.finditer(text.rstrip())
        self.team = team
        self.known = set(team)
        self.movable = self.known.difference(stations)
        self.load = load
        self.regions = regions
        self.links = 0
        self.pairs_apart = 0
        self.files = Size()  # of the graph files, each time that one is named
        self.link_distance: float | None = None  # that the innermost open `within` gives
        self.link_terms = 0  # links, families and graph files
        self.starred: list[bool] = []  # for each list that is open: whether its present rule has a `*`
        self.next = ""
        self.column = 0
        self.end = len(text)
        self.take()

    def take(self) -> str:
        token = self.next
        found = next(self.tokens, None)
        self.next, self.column = (found[1], found.start(1)) if found else ("", self.end)
        return token

    def accept(self, word: str) -> bool:
        return self.next.lower() == word and bool(self.take())

    def fail(self, cause: str, column: int | None = None) -> NoReturn:
        raise InputError(f"at character {(self.column if column is None else column) + 1}: {cause}")

    def any_of(self, depth: int) -> Rule:
        if depth > MAX_DEPTH:
            self.fail(f"brackets nest deeper than the limit of {MAX_DEPTH}. Flatten the rule.")
        terms = [self.all_of(depth)]
        while self.accept("or"):
            terms.append(self.all_of(depth))
        return AnyOf(tuple(terms)) if len(terms) > 1 else terms[0]

    def all_of(self, depth: int) -> Rule:
        terms = [self.term(depth)]
        while self.accept("and"):
            terms.append(self.term(depth))
        return AllOf(tuple(terms)) if len(terms) > 1 else terms[0]

    def term(self, depth: int) -> Rule:
        if self.accept("("):
            rule = self.any_of(depth + 1)
            self.close()
            return rule
        column = self.column
        word = self.take()
        if self.next == "--":
            chain = [self.robot(word, column), *self.robots("--")]
            links = self.edges(itertools.pairwise(chain))
            return self.linking(Link(*links[0]) if len(links) == 1 else graph_rule(links, ""))
        if self.next.lower() in ("in", "outside"):
            return self.place(word, column)
        if word.lower() in FUNCTIONS:
            return self.function(word.lower(), depth + 1)
        if word.lower() in WORDS:
            return self.linking(self.family(word.lower()))
        if self.load and re.search(r"""^["'].*.$|\w\.\w""", word):
            rule = self.load(word.strip("\"'") + (f"#{self.count()}" if self.accept("#") else ""))
            self.measure(rule, self.files, column)
            return self.linking(rule)
        found = f"`{word:.100}`" if word else "the end"
        self.fail(f"expected a term but found {found}. {self.mend(word)}", column)

    def mend(self, word: str) -> str:
        """For a word that begins no term."""
        if word.lower() == "not" or self.next.lower() == "not":
            return "There is no `not`. Use `outside` or `apart`."
        if word in self.regions or word.lower() in ("in", "outside"):
            return "Name a robot and a region in each term, as in 1 in A or 1 in B."
        if word in self.known or word == "*":
            return f"Write a link with two dashes, as in {word}--2, or write {word} in REGION or {word} outside REGION."
        close = difflib.get_close_matches(word, (*WORDS, *FUNCTIONS), 1)
        return f"Did you mean `{close[0]}`?" if close else "Write a link with two dashes, as in 1--2."

    def linking(self, rule: Rule) -> Rule:
        """A term that is made of links, at the distance that holds here."""
        self.link_terms += 1
        return _within(rule, self.link_distance) if self.link_distance else rule

    def measure(self, rule: Rule, so_far: Size | None, column: int) -> None:
        """Refuse a part of the rule that is too large by itself, before any more work is done on it."""
        try:
            check_size([rule], len(self.movable), len(self.known) - len(self.movable), so_far=so_far)
        except InputError as error:
            self.fail(str(error), column)

    def place(self, word: str, column: int) -> Rule:
        robot = self.robot(word, column)
        if robot != EACH and robot not in self.movable:
            self.fail(f"{robot} is a station, which never moves. Name a robot.", column)
        kind = Inside if self.take().lower() == "in" else Outside
        region = _unquoted(self.next)
        if region not in self.regions:
            found = f"there is no region `{region}`" if region else "a region's name is missing"
            self.fail(f"{found}. " + (f"Use one of {_listed(self.regions)}." if self.regions else "Add `regions`."))
        if kind is Inside and not self.regions[region]:
            mend = "Make it of convex regions that overlap, and write 1 in A or 1 in B."
            self.fail(f"`in` needs a disc or a convex polygon, and region {region} is neither. {mend}")
        self.take()
        return kind(robot, region)

    def function(self, name: str, depth: int) -> Rule:
        if not self.accept("("):
            self.fail(f"`{name}` needs brackets. Write {name}(...).")
        rule: Rule
        if name == "apart":
            rule = self.apart()
        elif name == "within":
            rule = self.within(depth)
        elif name == "atleast":
            rule = self.at_least(depth)
        else:
            rule = self.all_or_any(name, depth)
        self.close()
        return rule

    def within(self, depth: int) -> Rule:
        outer = self.link_distance
        self.link_distance = self.distance()
        self.comma()
        column = self.column
        link_terms = self.link_terms
        rule = self.any_of(depth)
        if self.link_terms == link_terms:
            self.fail("`within` sets the distance of links, and this term has none. Remove the `within`.", column)
        if self.next == ",":
            self.fail("`within` takes one term. Join several with `and`.")
        self.link_distance = outer
        return rule

    def all_or_any(self, name: str, depth: int) -> Rule:
        terms = self.listed(depth)
        if len(terms) == 1 and not isinstance(terms[0], Each):
            return terms[0]
        return AllOf(terms) if name == "all" else AnyOf(terms)

    def apart(self) -> Rule:
        distance = self.distance()
        nodes = list(self.robots(","))
        if len(set(nodes)) < max(len(nodes), 2):
            self.fail("`apart` needs two or more different robots. Name each once, as in apart(0.5, 1, 2).")
        self.pairs_apart += math.comb(len(nodes), 2)
        if self.pairs_apart > MAX_ATOMS:
            self.fail(f"`apart` makes more than the limit of {MAX_ATOMS:,} pairs. Raise safety_distance instead.")
        pairs = tuple(Apart(a, b, distance) for a, b in itertools.combinations(nodes, 2))
        return AllOf(pairs) if len(pairs) > 1 else pairs[0]

    def at_least(self, depth: int) -> Rule:
        column = self.column
        k = self.count()
        self.comma()
        terms = self.listed(depth)
        if k > (count := count_terms(terms, self.movable)):
            self.fail(f"`atleast` asks for {k} of {count}, so it can never hold. Ask for fewer, or add terms.", column)
        return AtLeast(k, terms)

    def listed(self, depth: int) -> tuple[Rule, ...]:
        terms: list[Rule] = []
        while not terms or self.accept(","):
            self.starred.append(False)
            column = self.column
            term = self.any_of(depth)
            if self.starred.pop():
                term = Each(term)
                self.measure(term, None, column)
                if not count_terms([term], self.movable):
                    mend = "Make its parts separate terms, as in all(* in A, ring)."
                    self.fail(f"this term names every robot, so its `*` stands for none. {mend}", column)
            terms.append(term)
        return tuple(terms)

    def distance(self) -> float:
        if not (re.fullmatch(r"(\d*\.)?\d+([eE]-?\d+)?", self.next) and SHORTEST <= float(self.next) <= MAX_COORDINATE):
            self.fail(f"expected a distance in m, from {SHORTEST:g} to {MAX_COORDINATE:g}. Write one like 0.5.")
        return float(self.take())

    def count(self) -> int:
        if not (re.fullmatch(r"\d{1,9}", self.next) and int(self.next)):
            self.fail("expected a whole number, from 1. Write one like 2.")
        return int(self.take())

    def comma(self) -> None:
        if not self.accept(","):
            self.fail("a comma is missing after the number. Add one, and then a term.")

    def family(self, name: str) -> Rule:
        members: tuple[str, ...] | None = None
        if self.next == "(":
            self.take()
            members = (self.robot(self.next, self.column),)
            self.take()
            members += tuple(self.robots(","))
            if len(set(members)) < max(len(members), 2):
                self.fail(f"`{name}` needs two or more different robots. Name each once.")
            self.close()
        if name == "connected":
            return Connected(members)
        if name == "biconnected":
            if len(members or self.team) > MAX_BICONNECTED:
                self.fail(f"`biconnected` is limited to {MAX_BICONNECTED} nodes. Name a group, or use `connected`.")
            return Biconnected(members)
        label = f"{name}({', '.join(map(spell_name, members))})" if members else name
        return graph_rule(self.edges(FAMILIES[name](members or self.team)), label)

    def robots(self, separator: str) -> Iterable[str]:
        while self.accept(separator):
            column = self.column
            yield self.robot(self.take(), column)

    def robot(self, word: str, column: int) -> str:
        if word == "*" and word not in self.known:
            if not self.starred:
                self.fail(
                    "`*` stands for several terms. Say how many must hold, with all(), any() or atleast().", column
                )
            self.starred[-1] = True
            return EACH
        word = _unquoted(word)
        if word not in self.known:
            found = f"there is no robot `{word}`" if word else "a robot's id is missing"
            self.fail(f"{found}. Use one of {_listed(self.team)}.", column)
        return word

    def edges(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        edges = list(itertools.islice(pairs, MAX_LINKS + 1))
        self.links += len(edges)
        if self.links > MAX_LINKS:
            self.fail(f"the rule has more than the limit of {MAX_LINKS} links. Use `connected`.")
        for a, b in edges:
            if a == b == EACH:
                self.fail("each `*` of a term is the same robot. For a link between each two, use `complete`.")
            if a == b:
                self.fail(f"robot {a} is linked to itself. Name two different robots.")
        return edges

    def close(self) -> None:
        if not self.accept(")"):
            self.fail("a bracket is not closed. Add `)`.")


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 2 and word[0] in "\"'" else word


def _listed(names: Collection[str]) -> str:
    return ", ".join(itertools.islice(names, 10)) + (", ..." if len(names) > 10 else "")
