"""The grammar of rules, its limits, and rules spelt out again."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nearfar import InputError
from nearfar.scenario.load import load_mission
from nearfar.topologies import grammar
from nearfar.topologies.grammar import parse_rule
from nearfar.topologies.rules import (
    AllOf,
    AnyOf,
    Apart,
    AtLeast,
    Biconnected,
    Connected,
    Inside,
    Link,
    Outside,
    graph_rule,
    restrict,
)
from nearfar.topologies.spelling import spell

REGIONS = {"A": True, "B": True, "ell": False}


def parse(text, team="1234"):
    return parse_rule(text, ["base", *team], stations=["base"], regions=REGIONS)


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("1 in A", Inside("1", "A")),
        ("1 OUTSIDE ell", Outside("1", "ell")),
        ("apart(0.5, 1, 4)", Apart("1", "4", 0.5)),
        ("apart(.5, 1, 4)", Apart("1", "4", 0.5)),
        ("apart(5e-1,1,2,3)", AllOf((Apart("1", "2", 0.5), Apart("1", "3", 0.5), Apart("2", "3", 0.5)))),
        ("within(0.35, 2--3)", Link("2", "3", 0.35)),
        ("within(2, connected or biconnected(1,2,3))", AnyOf((Connected(None, 2), Biconnected(tuple("123"), 2)))),
        ("within(2, within(1, 1--2) and 2--3) and 3--4", AllOf((AllOf((Link(*"12", 1), Link(*"23", 2))), Link(*"34")))),
        ("within(2, 1--2 and apart(1, 1, 2))", AllOf((Link("1", "2", 2), Apart("1", "2", 1)))),
        ("atleast(2, 1--2, 1--3, 1 in A)", AtLeast(2, (Link("1", "2"), Link("1", "3"), Inside("1", "A")))),
        ("all(1--2, any(1 in A, 2 in B))", AllOf((Link("1", "2"), AnyOf((Inside("1", "A"), Inside("2", "B")))))),
        ("1 in A or 2 in A and 1--2", AnyOf((Inside("1", "A"), AllOf((Inside("2", "A"), Link("1", "2")))))),
    ],
)
def test_each_term_means_what_the_manual_says(text, rule):
    assert parse(text) == rule


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        ("all(* in A)", "1 in A and 2 in A and 3 in A"),
        ("atleast(2, 1--*)", "atleast(2, 1--2, 1--3)"),
        ("any(base--*)", "base--1 or base--2 or base--3"),
        ("any(apart(1, *, 2))", "apart(1, 1, 2) or apart(1, 3, 2)"),
        ("any(connected(*, 1, 2))", "connected(3, 1, 2)"),
        ("any(* in A and *--3)", "(1 in A and 1--3) or (2 in A and 2--3)"),
        ("any(1 in B, * in A)", "1 in B or 1 in A or 2 in A or 3 in A"),
        ("all(within(2, 1--*))", "within(2, 1--2) and within(2, 1--3)"),
        ("within(2, all(1--*))", "within(2, 1--2) and within(2, 1--3)"),
        ("any(*--1 and all(*--3))", "(2--1 and (1--3 and 2--3))"),
    ],
)
def test_a_star_stands_for_each_robot_that_its_term_does_not_name(text, written_out):
    assert spell(restrict(parse(text, "123"), "123", ["base"])).strip("()") == written_out.strip("()")


WORDS = ["in", "all", "outside", "*", "0.5", "any", "apart", "within", "atleast", "not", "or", "ring"]


@pytest.mark.parametrize(("a", "b"), list(itertools.permutations(WORDS[:5], 2)) + list(itertools.pairwise(WORDS[4:])))
def test_a_released_rule_keeps_its_meaning_whatever_its_robots_are_called(a, b):
    rule = parse_rule(f"{a}--{b} and connected({b}, {a}) or line and {b}--{a}", [a, b])
    first = AllOf((Link(a, b), Connected((b, a))))
    assert rule == AnyOf((first, AllOf((AllOf((Link(a, b),), "line"), Link(b, a)))))


@pytest.mark.parametrize("name", WORDS)
def test_such_a_robot_can_be_named_in_the_new_terms_too(name):
    rule = parse_rule(f"all({name} in in, apart(0.5, {name}, x))", [name, "x"], regions={"in": True})
    assert rule == AllOf((Inside(name, "in"), Apart(name, "x", 0.5)))


ODD = ["in", "all", "or", "0.5", "a b", 'say "x"', "it's", "a--b", "-1", "x,y", "a/b", "(", "é", "#2"]
names = st.sampled_from([f"'{name}'" if '"' in name else f'"{name}"' for name in ODD])
groups = st.lists(names | st.just("*"), min_size=2, max_size=3, unique=True)
distances = st.floats(0.001, 10_000).map(repr)
terms = st.one_of(
    groups.map("--".join),
    st.sampled_from(["connected", "biconnected"]),
    st.builds("{}({})".format, st.sampled_from(grammar.WORDS), groups.map(", ".join)),
    st.builds("{} {} {}".format, names | st.just("*"), st.sampled_from(["in", "outside"]), names),
    st.builds("apart({}, {})".format, distances, groups.map(", ".join)),
)


def compounds(inner):
    several = st.lists(inner, min_size=1, max_size=3)
    return st.one_of(
        several.map(" or ".join),
        several.map(" and ".join).map("({})".format),
        st.builds("{}{})".format, st.sampled_from(["all(", "any(", "atleast(1, "]), several.map(", ".join)),
        st.builds("within({}, connected and {})".format, distances, inner),
    )


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.recursive(terms, compounds, max_leaves=6))
def test_a_rule_that_is_spelt_out_reads_back_the_same(text):
    regions = dict.fromkeys(ODD, True)
    rule = parse_rule(f"all({text})", ODD, regions=regions)
    assert parse_rule(spell(rule), ODD, regions=regions) == rule


@pytest.mark.parametrize(
    ("text", "at", "cause", "mend"),
    [
        ("1 in C", 6, "no region `C`", "Use one of A, B, ell"),
        ("1 in", 5, "name is missing", "Use one of"),
        ("9 in A", 1, "no robot `9`", "Use one of"),
        ("base in A", 1, "is a station", "Name a robot"),
        ("1 in ell", 6, "convex", "1 in A or 1 in B"),
        ("1 in A or B", 11, "found `B`", "Name a robot and a region"),
        ("1 in A or in B", 11, "found `in`", "Name a robot and a region"),
        ("1 inside A", 1, "found `1`", "1 in REGION"),
        ("1 not in A", 1, "found `1`", "Use `outside`"),
        ("* in A", 1, "several terms", "all(), any() or atleast()"),
        ("all(*--*)", 9, "the same robot", "`complete`"),
        ("all(* in A and ring)", 5, "stands for none", "separate terms"),
        ("atleast(4, 1--*)", 9, "asks for 4 of 3", "Ask for fewer"),
        ("atleast(0, 1--2)", 9, "whole number", "like 2"),
        ("atleast(1--2, 1--3)", 10, "comma is missing", "Add one"),
        ("at_least(1, 1--2)", 1, "found `at_least`", "Did you mean `atleast`?"),
        ("all 1--2", 5, "needs brackets", "all(...)"),
        ("all(1--2", 9, "not closed", "Add `)`"),
        ("apart(0.5, 1, 1)", 16, "different robots", "apart(0.5, 1, 2)"),
        ("apart(50cm, 1, 2)", 7, "a distance in m", "like 0.5"),
        ("within(0,5, 1--2)", 8, "a distance in m", "like 0.5"),
        ("within(0.5, 1 in A)", 13, "this term has none", "Remove the `within`"),
        ("within(0.5, 1--2, 2--3)", 17, "takes one term", "with `and`"),
    ],
)
def test_an_error_names_the_place_the_cause_and_the_mend(text, at, cause, mend):
    with pytest.raises(InputError) as refusal:
        parse(text)
    message = str(refusal.value)
    assert message.startswith(f"at character {at}: ")
    assert message.index(cause) < message.index(mend)


def crowd(count, **objectives):
    disc = {"center": [0, 0], "radius": 1000}
    return {"team": {"layout": "grid", "count": count}, "regions": {"A": disc}, "objectives": objectives}


@pytest.mark.parametrize(
    ("scenario", "limit"),
    [
        (crowd(3, a="all(" * 51 + "1--2" + ")" * 51), "limit of 50"),
        (crowd(3, a="within(1, " * 51 + "1--2" + ")" * 51), "limit of 50"),
        (crowd(100, a="all(* in A and " * 40 + "1--2" + ")" * 40), "limit of 200,000"),
        (crowd(10_000, a=f"apart(0.2, {', '.join(map(str, range(1, 10_001)))})"), "limit of 200,000 pairs"),
        (crowd(1000, a="all(* in A and connected)"), "limit of 200,000 nodes"),
        (
            crowd(100, a="all(* in A and complete and complete and complete and complete and complete)"),
            "2,000,000 links",
        ),
        (crowd(10_000, a="atleast(5000, * in A)"), "limit of 2,000,000"),
        (crowd(10_000, **{f"o{n}": "all(* in A)" for n in range(21)}), "limit of 200,000"),
    ],
    ids=range(8),
)
def test_input_past_a_limit_is_refused(scenario, limit):
    with pytest.raises(InputError, match=limit):
        load_mission(scenario)


def test_a_large_file_is_not_copied_for_each_within_round_it_nor_named_past_the_limit(monkeypatch):
    team = [str(n) for n in range(201)]
    graph = graph_rule(itertools.combinations(team, 2), "big.csv")  # 20,100 links
    copies = []
    replace = grammar.replace
    monkeypatch.setattr(grammar, "replace", lambda rule, **fields: copies.append(rule) or replace(rule, **fields))
    parse_rule("within(1, " * 49 + "big.csv" + ")" * 49, team, lambda _: graph)
    assert len(copies) == 20_100
    loads = []
    with pytest.raises(InputError, match="2,000,000 links"):
        parse_rule(" or ".join(["big.csv"] * 10_000), team, lambda name: loads.append(name) or graph)
    assert len(loads) == 100


HEAD = "robots: [{id: a, start: [0, 0]}, {id: b, start: [0.3, 0]}]\nregions: {A: {center: [0, 0], radius: 1}}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("objectives: {x: * in A}", r"takes this \* for an alias. Put the whole rule in quotes"),
        ("objectives: {x: *--a}", "quote the text"),
        ("objectives: {x: {rule: atleast(1, a--b, a in A)}}", r"`atleast\(1` has a bracket .* Put it in quotes"),
        ("objectives: {x: all(a--b, * in A)}", "in quotes"),
        ("objectives: {x: all(a--b, *--a)}", "in quotes"),
        ('objectives: {x: apart(0.2, "a", "b")}', "in quotes"),
        ('connectivity: {rule: connected(a, "b")}', "in quotes"),
        ("connectivity: {rule: within(0.5, a--b), distance: 1}", "in quotes"),
        ("sweep: {vary: {connectivity.rule: [line, connected(a, b)]}}", "in quotes"),
        ("connectivity: {rule: two.dot #2}", "takes the # after two.dot for a comment. .* remove the space"),
    ],
)
def test_what_yaml_would_cut_short_is_refused_with_the_mend(tmp_path, line, message):
    (tmp_path / "s.yaml").write_text(f"{HEAD}{line}\n")
    with pytest.raises(InputError, match=f"s.yaml:3: .*{message}"):
        load_mission(tmp_path / "s.yaml")


def test_a_graphs_number_that_yaml_takes_for_a_comment_is_warned_of(tmp_path, capsys):
    (tmp_path / "two.dot").write_text("graph { a--b } graph { b--a }")
    for ending, warned in (("#2", False), (" #2", True), (" #2 or a--b", True), (" #2 graphs", False), (" # 2", False)):
        (tmp_path / "s.yaml").write_text(f"{HEAD}# Zürich\nconnectivity:\n  rule: two.dot{ending}\n")
        load_mission(tmp_path / "s.yaml")
        assert ("s.yaml:5: YAML takes the # after two.dot" in capsys.readouterr().err) == warned
    with pytest.raises(InputError, match="remove the space"):
        load_mission(tmp_path / "s.yaml", ["connectivity.rule=two.dot #2"])


def test_an_id_with_an_open_bracket_is_no_rule_cut_short(tmp_path):
    (tmp_path / "s.yaml").write_text("robots: [{id: a(, start: [0, 0], waypoints: }]\n")
    assert list(load_mission(tmp_path / "s.yaml").team.drives) == ["a("]
