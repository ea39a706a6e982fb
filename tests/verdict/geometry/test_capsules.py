"""The bounds on a capsule's distances, against points drawn from inside it."""

import numpy as np
import pytest

from nearfar.coordinator.config import Constraints, Shape
from nearfar.topologies.grammar import parse_rule
from nearfar.verdict.geometry import capsules, measures, objectives, walls

ROWS = {name: row for row, name in enumerate("abcde")}
RULE = parse_rule("connected and (a--b or c--d)", list(ROWS))
SHAPES = [Shape("disc", ((0.2, 0.1),), 0.1), Shape("wedge", ((-1, -1), (0, -0.8), (-0.6, -0.3)))]


@pytest.mark.parametrize("seed", range(3))
def test_no_choice_of_points_lies_outside_the_bounds_and_exact_robots_close_them(seed):
    chance = np.random.default_rng(seed)
    uncertain = chance.random((200, 5)) < 0.3
    uncertain[:, :2] = False
    team = capsules.Capsules(
        chance.uniform(-1, 1, (200, 5, 2)),
        chance.normal(0, 0.2, (200, 5, 2)) * uncertain[..., None],
        chance.uniform(0, 0.1, (200, 5)) * uncertain,
    )
    radii = chance.uniform(0, 0.15, 5) * seed
    bounds = (
        capsules.separation(team, radii),
        objectives.best_and_worst(RULE, team, radii, Constraints(0.1, 1), ROWS),
        capsules.clearance(team, SHAPES, radii),
    )
    for _ in range(50):
        aside = chance.normal(size=(200, 5, 2))
        aside *= (team.radius / np.linalg.norm(aside, axis=2))[..., None]
        frames = team.centre + team.half * chance.uniform(-1.3, 1.3, (200, 5, 1)).clip(-1, 1) + aside
        found = (
            measures.closest_pair(frames, radii),
            objectives.margin(RULE, frames, radii, Constraints(0.1, 1), ROWS),
            walls.clearance(frames, SHAPES, radii),
        )
        for (certain, possible), true, sign in zip(bounds, found, (-1, 1, -1), strict=True):
            assert (sign * certain.distance <= sign * true.distance + 1e-12).all()
            assert (sign * possible.distance >= sign * true.distance - 1e-12).all()
            exact = ~uncertain.any(axis=1)
            assert certain.distance[exact] == pytest.approx(possible.distance[exact])
