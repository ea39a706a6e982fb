"""The margin of an objective, against figures worked out by hand and against samples of the robots' places."""

import numpy as np
import pytest

from nearfar.coordinator.config import Constraints, Shape
from nearfar.topologies.grammar import parse_rule
from nearfar.topologies.rules import restrict
from nearfar.topologies.spelling import spell
from nearfar.verdict.geometry import objectives
from nearfar.verdict.geometry.capsules import Capsules

REGIONS = {
    "dock": (Shape("", ((0, 0),), 0.5),),
    "room": (Shape("", ((0.6, -1), (2, -1), (2, 1), (0.6, 1))),),
    "ell": (Shape("", ((0, 1), (1, 1), (1, 1.2), (0, 1.2))), Shape("", ((0.8, 0.3), (1, 0.3), (1, 1), (0.8, 1)))),
    "line": (Shape("", ((-1, -0.5), (1, 0.7))),),
}
WORLD = Constraints(0.1, 0.6, regions=REGIONS, stations={"base": (0, -0.4)})
ROWS = {"1": 0, "2": 1, "3": 2}
NODES = ["1", "2", "3", "base"]
FRAME = np.array([[(0.3, 0.0), (1.0, 0.0), (1.0, -0.5)]])
RADII = np.array([0.05, 0.1, 0.05])


def rule_of(text):
    convex = {name: name in ("dock", "room") for name in REGIONS}
    return restrict(parse_rule(text, NODES, None, ["base"], convex), ROWS, ["base"])


@pytest.mark.parametrize(
    ("text", "metres", "term", "between"),
    [
        ("1 in dock", 0.2, "1 in dock", ("1", "dock")),
        ("2 outside dock", 0.4, "2 outside dock", ("2", "dock")),
        ("2 outside ell", 0.2, "2 outside ell", ("2", "ell")),
        ("3 outside room", -0.45, "3 outside room", ("3", "room")),
        ("apart(0.8, 1, 2)", -0.1, "apart(0.8, 1, 2)", ("1", "2")),
        ("1--2 or 1--base", 0.1, "1--base", ("1", "base")),
        ("within(1, 1--2) and 1 in room", -0.3, "1 in room", ("1", "room")),
        ("within(0.75, connected)", 0.05, "within(0.75, connected)", ("1", "2")),
        ("atleast(2, * in dock)", -0.5, "2 in dock", ("2", "dock")),
    ],
)
def test_the_margin_is_that_of_the_deciding_term(text, metres, term, between):
    atom = objectives.margin(rule_of(text), FRAME, RADII, WORLD, ROWS).at(0, NODES)
    assert (atom.margin, spell(atom.term), set(atom.between)) == (pytest.approx(metres), term, set(between))


def test_a_wall_cuts_a_link_and_a_region_does_not():
    world = Constraints(0.1, 1, regions=REGIONS, line_of_sight=True, shapes=(Shape("post", ((1, -0.25),), 0.05),))
    assert objectives.margin(rule_of("1--2"), FRAME, RADII, world, ROWS).metres == pytest.approx([0.3])
    atom = objectives.margin(rule_of("2--3"), FRAME, RADII, world, ROWS).at(0, NODES)
    assert (atom.hidden, atom.margin, atom.distance) == (True, 0, pytest.approx(0.5))


@pytest.mark.parametrize(
    "text",
    [
        "1 in room",
        "1 outside room",
        "2 outside ell",
        "3 outside line",
        "apart(0.7, 1, 2, 3)",
        "biconnected",
        "atleast(2, * in dock, 1--2) or within(1.2, connected) and any(* outside room)",
    ],
)
def test_no_choice_of_places_is_beyond_the_bounds(text):
    chance = np.random.default_rng(0)
    rule = rule_of(text)
    team = Capsules(chance.uniform(-1, 2, (300, 3, 2)), chance.normal(0, 0.2, (300, 3, 2)), np.full((300, 3), 0.02))
    best, worst = objectives.best_and_worst(rule, team, RADII, WORLD, ROWS)
    throughout = objectives.margin_throughout(rule, *team.ends(), RADII, WORLD, ROWS)
    assert np.median(best.margin - worst.margin) < 1
    for share in np.linspace(-1, 1, 21):
        in_step = team.centre + share * team.half
        assert (objectives.margin(rule, in_step, RADII, WORLD, ROWS).margin >= throughout - 1e-12).all()
        aside = 0.02 * np.exp(1j * chance.uniform(0, 7, (300, 3, 1)))
        anywhere = team.centre + chance.uniform(-1, 1, (300, 3, 1)) * team.half + aside.view(float)
        found = objectives.margin(rule, anywhere, RADII, WORLD, ROWS).margin
        assert ((worst.margin - 1e-12 <= found) & (found <= best.margin + 1e-12)).all()
