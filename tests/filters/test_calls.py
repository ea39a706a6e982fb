"""What the filters pass unchanged, what they say of the rest, and what they refuse."""

import networkx as nx
import numpy as np
import pytest
from loops import ARENA, FILTERS, Loop

import nearfar


@pytest.mark.parametrize("wanted", [[0, 3.6], [0, -1], [-0.2, 0], [-0.1, 2], [0, 0]])
def test_a_unicycle_may_turn_on_the_spot_and_reverse_right_beside_another_and_a_wall(wanted):
    safe = nearfar.UnicycleFilter(arena=[[-1, -1], [0.235, 1]])
    for _ in range(3):
        result = safe([[0, 0, 0], [0.155, 0, 0]], [wanted, [0, 1]])
        assert result.commands.tolist() == [wanted, [0, 1]]
        assert result.reasons == [(), ()]


@pytest.mark.parametrize("kind", ["velocity", "unicycle"])
def test_requests_pass_bit_for_bit_wherever_there_is_room_even_after_a_jam(kind):
    chance = np.random.default_rng(0)
    loop = Loop(kind, [[-0.1, 0], [0.1, 0], [1, 0.5]], 0.033, [0, np.pi, 0], arena=ARENA)
    for _ in range(20):
        loop.step(loop.towards(np.array([[1, 0], [-1, 0], [1, 0]])))
    assert loop.result.changed[:2].all()
    for _ in range(50):
        loop.p = np.array([[-0.3, 0], [0, 0], [0.3, 0]])
        wanted = chance.uniform(-0.14, 0.14, (3, 2))
        loop.step(wanted)
        assert (getattr(loop.result, "velocities" if kind == "velocity" else "commands") == wanted).all()
        assert not loop.result.changed.any()


def test_the_result_says_who_was_changed_and_why():
    p = [[0, 0], [0.16, 0], [3, 0], [6, 0], [9, 0]]
    result = nearfar.VelocityFilter()(p, [[0.2, 0], [0, 0], [3, 4], [np.nan, 0], [0.1, 0]])
    assert result.reasons == [("guard",), ("barrier",), ("limits",), ("invalid",), ()]
    assert result.velocities[2:] == pytest.approx(np.array([[0.12, 0.16], [0, 0], [0.1, 0]]))
    result = nearfar.UnicycleFilter()([[0, 0, 0], [3, 0, 0]], [[-1, 9], [0.1, np.inf]])
    assert result.reasons == [("limits",), ("invalid",)]
    assert result.commands.tolist() == [[-0.2, 3.6], [0, 0]]


@pytest.mark.parametrize(
    ("kind", "shapes", "name"),
    [
        ("acceleration", [(2, 5), (2, 5), (2, 5)], "positions"),
        ("acceleration", [(5, 2), (5, 2), (2, 5)], "nominal"),
        ("velocity", [(2, 5), (2, 5)], "positions"),
        ("velocity", [(5, 2), (2, 5)], "wanted"),
        ("unicycle", [(3, 5), (2, 5)], "poses"),
        ("unicycle", [(3, 3), (2, 3)], "wanted"),
    ],
)
def test_arrays_the_wrong_way_round_get_an_error_that_says_so(kind, shapes, name):
    with pytest.raises(nearfar.InputError, match=rf"{name} has shape .*the wrong way round.*{name}\.T"):
        FILTERS[kind]()(*map(np.zeros, shapes))


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arena": [-1.6, 1.6, -1, 1]}, "arena"),
        ({"arena": np.array([[1, 1], [0, 0]])}, "corners are out of order"),
        ({"obstacles": [{"centre": (0, 0), "radius": 0.1}]}, "Did you mean `center`"),
        ({"obstacles": [{"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}]}, "crosses or touches itself"),
        ({"radius": [0.1, 0.1, 0.1]}, "there are 2 robots. Give radius as one number or as 2"),
        ({"radius": -1}, "radius is -1"),
        ({"radius": 0.3, "connectivity_distance": 0.5, "rule": "connected"}, "twice the radius"),
    ],
)
def test_a_bad_floor_or_size_is_refused_with_its_mend(kind, options, message):
    with pytest.raises(nearfar.InputError, match=message):
        Loop(kind, [[0, 0], [1, 0]], 0.02, **options).step(np.zeros((2, 2)))


def test_a_pose_that_is_not_finite_and_a_change_of_team_are_refused_and_the_filter_goes_on():
    safe = nearfar.UnicycleFilter()
    with pytest.raises(nearfar.InputError, match="robot 1 has pose"):
        safe([[0, 0, 0], [1, 0, np.nan]], np.zeros((2, 2)))
    assert safe([[0, 0, 0], [1, 0, 0]], [[0.1, 0], [0, 0]]).commands[0, 0] == 0.1
    with pytest.raises(nearfar.InputError, match=r"Give \(2, 3\)"):
        safe(np.zeros((4, 3)), np.zeros((4, 2)))


@pytest.mark.parametrize("kind", FILTERS)
def test_the_graphs_of_a_rule_may_come_from_a_generator(kind):
    safe = FILTERS[kind](connectivity_distance=0.5, rule=map(nx.path_graph, ([1, 0, 2], [0, 1, 2])))
    places = np.array([[0, 0, 0], [0.4, 0, 0], [0.8, 0, 0]])[:, : 2 + (kind == "unicycle")]
    result = safe(places, *[np.zeros((3, 2))] * (1 + (kind == "acceleration")))
    assert result.links.tolist() == [[0, 1], [1, 2]]
