"""The verifier, at the very edge of each constraint. The edges are worked out by hand, and each case is turned,
mirrored and renumbered. No stage takes part: the limits are given."""

import cmath
import math

import numpy as np
import pytest

from nearfar.coordinator.config import Constraints, Shape, walls_of
from nearfar.coordinator.geometry.hulls import Hulls
from nearfar.coordinator.guard.axes import AXIS, NO_SHAPE
from nearfar.coordinator.guard.guard import Guard, Proposal
from nearfar.coordinator.guard.verify import verify_gaps
from nearfar.topologies.grammar import parse_rule
from nearfar.topologies.rules import Link
from nearfar.transport.wire.messages import ObjectiveSet
from nearfar.transport.wire.motion import Drive

HAIR = 1e-8  # m
DS = 0.2
DC = 1.0
# A turn in rad, a mirror, and whether the robots are numbered backwards.
VIEWS = [(0.0, False, False), (2.1, True, True), (4.0, False, True), (5.2, True, False)]


def drive(radius=0.0, error=0.0):
    return Drive(speed=1.0, acceleration=1.0, dt=0.02, tracking_error=error, radius=radius)


class Floor:
    """Points are complex numbers. A claim is one point, or a list that begins with the position and stop point.
    A shape or a piece of a region is its corners and its radius."""

    def __init__(
        self,
        view,
        claims,
        drives=None,
        shapes=(),
        links=(),
        station=None,
        in_sight=False,
        rule="",
        pending=False,
        **regions,
    ):
        self.turn, self.mirrored, backwards = view
        self.order = list(range(len(claims)))[:: -1 if backwards else 1]
        claims = [claim if isinstance(claim, list) else [claim, claim] for claim in claims]
        points = np.full((len(claims), 5, 2), 1e3)
        for row, robot in enumerate(self.order):
            points[row, : len(claims[robot])] = [self.place(point) for point in claims[robot]]
        self.claims = Hulls(points, np.array([len(claims[robot]) for robot in self.order]))
        drives = drives or [drive()] * len(claims)
        constraints = Constraints(
            safety_distance=DS,
            link_distance=DC,
            rule=Link(*links) if links else None,
            shapes=self.shapes(shapes),
            stations={} if station is None else {"base": self.place(station)},
            line_of_sight=in_sight,
            regions={name: self.shapes(pieces) for name, pieces in regions.items()},
            objectives={"own": parse_rule(rule, [*"0123", "base"], regions=dict.fromkeys(regions, True))}
            if rule
            else {},
        )
        objectives = ObjectiveSet(in_force=(), pending=("own",)) if pending else None
        self.guard = Guard(
            [str(robot) for robot in self.order], [drives[robot] for robot in self.order], constraints, objectives
        )

    def shapes(self, shapes):
        step = -1 if self.mirrored else 1
        return tuple(Shape("", tuple(map(self.place, corners[::step])), radius) for corners, radius in shapes)

    def place(self, point):
        point = (complex(point).conjugate() if self.mirrored else point) * cmath.rect(1, self.turn) + (3 - 7j)
        return point.real, point.imag

    def grant(self, *limits, reach=None, pace=0.5):
        """None is a robot that brakes."""
        stop_points = self.claims.points[:, 1]
        asked = [limits[robot] for robot in self.order]
        proposed = np.array(
            [stop if to is None else self.place(to) for to, stop in zip(asked, stop_points, strict=True)]
        )

        def propose(survey):
            survey.axes_within(np.nanmax(np.hypot(*(proposed - stop_points).T)) + 1e-12 if reach is None else reach)
            return Proposal(proposed, [0.0 if to is None else pace for to in asked])

        grant = self.guard.grant(self.claims, propose)
        assert (grant.limits == np.where(grant.pace[:, None] > 0, proposed, stop_points)).all()
        return grant

    def moving(self, *limits, **options):
        """The robots that are allowed their limits."""
        return sorted(self.order[row] for row in np.flatnonzero(self.grant(*limits, **options).pace))

    def margin(self):
        return self.guard.margins(self.claims)["own"]

    def outside(self):
        outside = self.guard.outside(self.claims)
        assert (outside == self.grant(*[None] * len(self.order)).outside).all()
        return sorted(self.order[row] for row in np.flatnonzero(outside))


@pytest.fixture(params=VIEWS)
def floor(request):
    return lambda *arguments, **keys: Floor(request.param, *arguments, **keys)


# The two drives, and what their centres must keep.
SIZES = [
    ([drive(), drive()], DS),
    ([drive(0.3, 0.02), drive(0.05, 0.01)], 0.38),
    ([drive(0.3, 0.05), drive(0.3, 0.05)], 0.7),
]


@pytest.mark.parametrize(("drives", "distance"), SIZES)
def test_a_limit_may_come_to_the_safety_distance_and_no_nearer(floor, drives, distance):
    team = floor([0, 3], drives)
    assert team.moving(3 - distance - HAIR, None) == [0]
    assert team.moving(3 - distance + HAIR, None) == []
    assert team.moving(None, distance + HAIR) == [1]
    assert team.moving(None, distance - HAIR) == []


@pytest.mark.parametrize(("drives", "distance"), SIZES)
def test_two_limits_that_are_each_safe_are_checked_together(floor, drives, distance):
    team = floor([0, 3], drives)
    half = (3 - distance) / 2
    assert team.moving(half - HAIR, 3 - half + HAIR) == [0, 1]
    assert team.moving(half + HAIR, 3 - half - HAIR) == []


def test_a_limit_keeps_a_nanometre_for_rounding(floor):
    assert floor([0, 1]).moving(1 - DS - 5e-10, None) == []
    assert floor([0, 1]).moving((1 - DS) / 2 - 2e-10, (1 + DS) / 2 + 2e-10) == []
    assert floor([0, 0.5], links="01").moving(0.5 - DC + 5e-10, None) == []
    sighted = floor([-0.4, 0.4], shapes=[([(0.2 + 5e-10) * 1j], 0.0)], links="01", in_sight=True)
    assert sighted.moving(-0.4 + 0.2j, 0.4 + 0.2j) == []


@pytest.mark.parametrize("tip", range(4))
def test_every_point_of_a_claim_counts(floor, tip):
    claim = [3, 3, 3, 3]
    claim[tip] = 1
    assert floor([0, claim]).moving(1 - DS - HAIR, None) == [0]
    assert floor([0, claim]).moving(1 - DS + HAIR, None) == []
    assert floor([0, claim]).moving(1 - DS + HAIR, 3.1) == []


def test_the_inside_of_a_claim_counts(floor):
    team = floor([0, [1 - 2j, 1 + 2j]])
    assert team.moving(1 - DS - HAIR, None) == [0]
    assert team.moving(1 - DS + HAIR, None) == []


def test_a_limit_beyond_another_robot_is_refused(floor):
    assert floor([0, 1]).moving(2, None) == []


def test_one_pair_that_fails_leaves_the_others_alone(floor):
    assert floor([0, 1, 1j, 5]).moving(0.9, 1, 1.1j, 5.1) == [2, 3]


@pytest.mark.parametrize("reach", [0.0, 0.1, -1.0, math.nan])
def test_a_limit_beyond_the_reach_that_was_asked_for_is_refused(floor, reach):
    assert floor([0, 3]).moving(2.9, None, reach=reach) == []
    assert floor([0, 3]).moving(0.11j, None, reach=reach) == []


def test_the_reach_is_measured_from_the_stop_point(floor):
    team = floor([[1, 0], 2.5])
    assert team.moving(-0.99, None, reach=1.0) == [0]
    assert team.moving(1.9, None, reach=1.0) == []


@pytest.mark.parametrize(
    ("shape", "edges", "broken", "passes"),
    [
        (NO_SHAPE, (0.05, 0.05), False, False),
        (NO_SHAPE, (0.05, 0.05), True, True),
        (0, (0.1, 0.5), False, False),
        (0, (0.5, 0.1), False, False),
        (0, (0.1, 0.5), True, True),
        (0, (0.5, 0.1), True, True),
    ],
)
def test_a_poor_axis_proves_nothing_unless_the_constraint_is_broken_already(shape, edges, broken, passes):
    """It shows a gap of 0.1 where 0.2 must be kept, and the limits lie behind the claims."""
    axes = np.array([(0, 1, shape, 1.0, 0.0, *edges, 0.0, DS, broken)], AXIS)
    failed = np.zeros(2, bool)
    verify_gaps(axes, np.array([[1.0, 0.0], [-1.0 if shape == NO_SHAPE else 1.0, 0.0]]), failed)
    assert failed.tolist() == [not passes] * 2


@pytest.mark.parametrize("reach", [0.0, -1.0, math.nan])
def test_the_reach_covers_the_claims_whatever_is_asked(floor, reach):
    team = floor([[0, 0, 1], [1.1, 2.1]])
    assert team.moving(1.0 + HAIR, None, reach=reach) == []
    assert team.grant(None, None, reach=reach).outside.all()


@pytest.mark.parametrize("limit", [complex(math.nan, 0), complex(0, math.inf), 1e300, 2e5])
def test_a_limit_that_is_no_place_brakes_only_its_own_robot(floor, limit):
    with np.errstate(invalid="ignore"):
        assert floor([0, 0.5], links="01").moving(limit, 0.6, reach=math.inf) == [1]
        assert floor([0]).moving(limit, reach=math.inf) == []


@pytest.mark.parametrize("way", [(1, 0), (0, 1), (-1, 0), (0, -1)])
def test_a_limit_that_no_message_could_carry_is_refused(way):
    guard = Guard(["0"], [drive()], Constraints(safety_distance=DS))
    claims = Hulls(np.full((1, 2, 2), 99_999.0) * way, np.array([2]))
    for limit, pace in (100_000.0, 1), (100_000.5, 0):

        def propose(survey, limit=limit):
            survey.axes_within(2.0)
            return Proposal([np.multiply(way, limit)], [1.0])

        assert guard.grant(claims, propose).pace == pace


@pytest.mark.parametrize(("asked", "given"), [(0.3, 0.3), (7, 1), (math.inf, 1), (0, 0), (-1, 0), (math.nan, 0)])
def test_the_pace_is_within_the_speed_limit(floor, asked, given):
    assert floor([0]).grant(1, pace=asked).pace.tolist() == [given]


def test_robots_that_are_too_near_may_part_or_slide_but_not_close(floor):
    team = floor([0, DS / 2, 1j])
    assert team.outside() == [0, 1]
    assert team.moving(-0.01, DS / 2 + 0.01, None) == [0, 1]
    assert team.moving(0.01j, None, None) == [0]
    assert team.moving(1e-10, None, None) == []
    assert team.moving(None, DS / 2 - 1e-10, None) == []
    assert floor([0, DS - HAIR]).outside() == [0, 1]
    assert floor([0, DS + HAIR]).outside() == []


def test_robots_whose_claims_overlap_may_part_but_not_press_on(floor):
    team = floor([[0, 0.3], [0.4, 0.1]])
    assert team.moving(-0.1, 0.5) == [0, 1]
    assert team.moving(0.31, None) == []
    assert team.moving(None, 0.09) == []
    assert floor([0, 0]).outside() == [0, 1]


# A shape whose nearest point is at x = 2.
SHAPES = [([2.5], 0.5), ([2 - 1j, 2 + 1j], 0.0), ([3 - 1j, 3 + 1j, 2.1], 0.1), ([3 + 1j, 2 + 1j, 2 - 1j, 3 - 1j], 0.0)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("robot", "radius"), [(drive(), DS / 2), (drive(0.3, 0.02), 0.32)])
def test_a_limit_may_come_within_its_radius_of_a_shape_and_no_nearer(floor, shape, robot, radius):
    team = floor([0, -3j], [robot, drive(0.01)], shapes=[([-9], 0.3), shape])
    assert team.moving(2 - radius - HAIR, -3.1j) == [0, 1]
    assert team.moving(2 - radius + HAIR, -3.1j) == [1]
    assert team.moving(4, None) == []


def test_a_wall_of_the_arena_counts():
    constraints = Constraints(safety_distance=DS, shapes=tuple(walls_of((-1, -2), (2, 1))))
    claims = Hulls(np.zeros((1, 2, 2)), np.array([2]))
    for edge in np.array([(-0.9, 0), (1.9, 0), (0, -1.9), (0, 0.9)]):
        for share, pace in (1 - HAIR, 1), (1 + HAIR, 0), (500, 0):

            def propose(survey, limit=share * edge):
                survey.axes_within(np.hypot(*limit))
                return Proposal([limit], [1.0])

            assert Guard(["0"], [drive()], constraints).grant(claims, propose).pace == pace


@pytest.mark.parametrize("start", [1.95, 2.1])
def test_a_robot_too_near_a_shape_or_in_it_may_leave_but_not_press_on(floor, start):
    team = floor([start, 0], shapes=[SHAPES[3]])
    assert team.outside() == [0]
    assert team.moving(start - 0.01, None) == [0]
    assert team.moving(start + 1e-10, None) == []
    assert floor([1.9 + HAIR], shapes=[SHAPES[3]]).outside() == [0]
    assert floor([1.9 - HAIR], shapes=[SHAPES[3]]).outside() == []


@pytest.mark.parametrize("errors", [(0, 0), (0.05, 0.02)])
def test_a_link_may_stretch_to_the_link_distance_and_no_farther(floor, errors):
    team = floor([0, 0.5, 3j], [drive(0.01, error) for error in (*errors, 0.3)], links="01")
    spare = DC - sum(errors) - 0.5
    assert team.moving(HAIR - spare, None, None) == [0]
    assert team.moving(-HAIR - spare, 0.5, 4j) == [1, 2]
    assert team.moving(0, 0.5 + spare - HAIR, None) == [0, 1]
    assert team.moving(0, 0.5 + spare + HAIR, None) == [0]
    assert team.moving(HAIR - spare / 2, 0.5 + spare / 2, None) == [0, 1]
    assert team.moving(-HAIR - spare / 2, 0.5 + spare / 2, None) == []


@pytest.mark.parametrize("tip", range(4))
def test_a_limit_must_be_in_range_of_every_point_of_the_other_claim(floor, tip):
    claim = [0.3, 0.3, 0.3, 0.3]
    claim[tip] = 0.6
    assert floor([0, claim], links="01").moving((0.8 - HAIR) * 1j, None) == [0]
    assert floor([0, claim], links="01").moving((0.8 + HAIR) * 1j, None) == []


def test_a_link_to_a_station_counts_and_the_station_is_no_body(floor):
    team = floor([0.5, 2j], [drive(0.1, 0.1), drive()], links=("0", "base"), station=0)
    assert team.moving(HAIR - 0.9, None) == [0]
    assert team.moving(-HAIR - 0.9, None) == []
    assert floor([0.95], [drive(0.1, 0.1)], links=("base", "0"), station=0).outside() == [0]


def test_a_link_that_is_too_long_may_shrink_but_not_grow(floor):
    team = floor([0, 1.5, 1j], links="01")
    assert team.outside() == [0, 1]
    assert team.moving(0.1, 1.4, None) == [0, 1]
    assert team.moving(-1e-10, None, None) == []
    assert floor([0, DC + HAIR], links="01").outside() == [0, 1]
    assert floor([0, DC - HAIR], links="01").outside() == []


@pytest.mark.parametrize("errors", [(0, 0), (0.03, 0.01)])
@pytest.mark.parametrize("shape", [([0.3j], 0.1), ([0.2j, 0.1 + 0.4j, -0.1 + 0.4j], 0.0)])
def test_a_link_may_graze_a_shape_and_not_touch_it(floor, errors, shape):
    drives = [drive(0.01, error) for error in errors]
    team = floor([-0.4, 0.4], drives, shapes=[([9], 0.01), shape], links="01", in_sight=True)
    graze = (0.2 - max(errors)) * 1j
    assert team.moving(-0.4 + graze - HAIR * 1j, 0.4 + graze - HAIR * 1j) == [0, 1]
    assert team.moving(-0.4 + graze + HAIR * 1j, 0.4 + graze + HAIR * 1j) == []
    assert team.moving(-0.4 + 0.45j, None) == []
    assert team.moving(None, 0.4 + 0.45j) == []
    unseeing = floor([-0.4, 0.4], drives, shapes=[shape], links="01")
    assert unseeing.moving(-0.4 + 0.3j, 0.4 + 0.3j) == [0, 1]


@pytest.mark.parametrize("tip", range(3))
def test_sight_is_judged_over_the_whole_of_both_claims(floor, tip):
    claim = [0.4, 0.4, 0.4]
    claim[tip] = 0.4 + 0.45j
    assert floor([-0.4, claim], shapes=[([0.3j], 0.1)], links="01", in_sight=True).outside() == [0, 1]


def test_a_link_that_is_cut_may_take_the_shorter_way_out_but_not_go_deeper(floor):
    for wall, out in ([-0.05j, 0.3j], -0.01j), ([-0.3j, 0.05j], 0.01j):
        team = floor([-0.4, 0.4], shapes=[(wall, 0.0)], links="01", in_sight=True)
        assert team.outside() == [0, 1]
        assert team.moving(-0.4 + out, 0.4 + out) == [0, 1]
        assert team.moving(-0.4 - out, None) == []
        assert team.moving(None, 0.4 - out) == []


# Regions that end at x = 1, and hold the origin.
ROOMS = [([-1], 2.0), ([1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j], 0.0), ([1 + 3j, -4, 1 - 3j], 0.0)]
FAR = [([40], 1.0), ([50], 1.0)]  # a region in two pieces, so that the next one's number is not its piece's


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize("error", [0.0, 0.05])
def test_a_centre_may_come_to_the_edge_of_its_region_and_no_farther(floor, room, error):
    team = floor([3j, 0], [drive(), drive(0.3, error)], rule="1 in room", far=FAR, room=[room])
    assert team.moving(4j, 1 - error - HAIR) == [0, 1]
    assert team.moving(4j, 1 - error - 5e-10) == [0]
    assert team.moving(4j, 1 - error + HAIR) == [0]
    assert team.margin() == pytest.approx(1 - error)


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize("tip", range(3))
def test_a_robot_that_has_left_its_region_may_come_back_but_not_go_farther(floor, room, tip):
    claim = [0.9, 0.9, 0.9]
    claim[tip] = 1.2
    team = floor([claim, -0.5], rule="0 in room", room=[room])
    assert team.outside() == [0]
    assert team.margin() == pytest.approx(-0.2)
    assert team.moving(1.2 - HAIR, None) == [0]
    assert team.moving(1.2 + HAIR, None) == []


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("robot", "radius"), [(drive(), DS / 2), (drive(0.3, 0.02), 0.32)])
def test_a_body_may_touch_a_region_that_it_keeps_out_of_and_no_more(floor, shape, robot, radius):
    team = floor([5, 0], [drive(0.01), robot], rule="1 outside zone", far=FAR, zone=[([-9], 0.3), shape])
    assert team.margin() == pytest.approx(2 - radius)
    assert team.moving(None, 2 - radius - HAIR) == [1]
    assert team.moving(None, 2 - radius + HAIR) == []
    assert team.moving(None, 4) == []
    assert team.moving(2.5, None) == [0]


def test_a_robot_in_a_region_that_it_must_keep_out_of_may_leave_but_not_press_on(floor):
    team = floor([2.1], rule="0 outside zone", zone=[SHAPES[3]])
    assert team.outside() == [0]
    assert team.margin() == pytest.approx(-0.2)
    assert team.moving(2.09) == [0]
    assert team.moving(2.1 + 1e-10) == []


@pytest.mark.parametrize("errors", [(0, 0), (0.05, 0.02)])
def test_two_robots_may_close_to_their_own_distance_and_no_nearer(floor, errors):
    team = floor([0, 9j, 3], [drive(0.01, error) for error in (errors[0], 0.3, errors[1])], rule="apart(2, 0, 2)")
    spare = 1 - sum(errors)
    assert team.margin() == pytest.approx(spare)
    assert team.moving(spare / 2 - HAIR, None, 3 - spare / 2) == [0, 2]
    assert team.moving(spare / 2 + HAIR, None, 3 - spare / 2) == []
    assert floor([0], rule="apart(2, 0, base)", station=3).moving(1 + HAIR) == []


@pytest.mark.parametrize("term", ["0--1", "connected(0, 1)", "biconnected(0, 1)"])
@pytest.mark.parametrize("distance", [0.6, 1.5])
def test_a_link_with_a_distance_of_its_own_is_held_to_that(floor, term, distance):
    team = floor([0, 0.5, 1.5j, 2j], rule=f"2--3 and within({distance}, {term})")
    assert team.moving(0.5 - distance + HAIR, None, None, (2.5 - HAIR) * 1j) == [0, 3]
    assert team.moving(0.5 - distance - HAIR, None, None, (2.5 + HAIR) * 1j) == []


@pytest.mark.parametrize(("k", "free"), [(1, [0, 2, 3]), (2, [2, 3]), (3, [3]), (4, [])])
def test_at_least_k_holds_the_k_with_most_to_spare_and_frees_the_rest(floor, k, free):
    """The third is a term of its own, and the others are atoms."""
    rule = f"atleast({k}, 0 in room, 1 in room, (2 in room and 2 outside far), 3 in room)"
    team = floor([0.4, 0.1j, -0.6, -0.8j], rule=rule, room=[([0], 1.0)], far=FAR)
    assert team.margin() == pytest.approx([0.9, 0.6, 0.4, 0.2][k - 1])
    assert team.moving(1.1, 1.1j, -1.1, -1.1j) == free


def test_a_claim_must_lie_in_one_branch_of_an_or(floor):
    regions = {"west": [([-1], 1.1)], "east": [([1], 1.1)]}
    assert floor([-0.5], rule="0 in west or 0 in east", **regions).moving(0.5) == []
    assert floor([0.05], rule="0 in west or 0 in east", **regions).moving(0.5) == [0]


def test_a_term_that_is_broken_never_frees_one_that_holds(floor):
    """Robot 2 has left. That allowance must not spread to the others, nor make the OR pick it."""
    team = floor([0.9, -0.9, 1.5j, -5j], rule="2 in room and atleast(2, * in room)", room=[([0], 1.0)])
    assert team.moving(1.1, -1.1, 1.4j, -6j) == [2, 3]
    team = floor([0.9, -0.9, 1.5j, -5j], rule="atleast(3, * in room)", room=[([0], 1.0)])
    assert team.moving(1.1, -1.1, 1.6j, -6j) == [3]


def test_a_pending_objective_keeps_those_that_meet_it_and_restrains_no_other(floor):
    team = floor([0.9, 1.5j, -1.5j], rule="all(* in room)", pending=True, room=[([0], 1.0)])
    assert team.outside() == []
    assert team.margin() == pytest.approx(-0.5)
    assert team.moving(1.1, 2j, -2j) == [1, 2]
    assert team.moving(0.99, None, None) == [0]


def test_regions_need_no_sight_and_block_none(floor):
    keys = {"rule": "0--1 and apart(0.3, 0, 2) and 0 in room", "in_sight": True, "room": [([0], 1.0)]}
    team = floor([-0.4, 0.4, -0.4 + 1j], shapes=[([-0.4 + 0.5j], 0.1)], screen=[([0], 0.1)], **keys)
    assert team.outside() == []
    assert team.margin() == pytest.approx(0.2)
    assert team.moving(-0.41, 0.41, None) == [0, 1]


def test_a_stage_that_never_asks_for_axes_gets_no_limit_beyond_the_claims(floor):
    team = floor([0, 1])
    grant = team.guard.grant(team.claims, lambda survey: Proposal(team.claims.points[::-1, 1], [1.0, 1.0]))
    assert grant.pace.tolist() == [0, 0]


def test_a_stage_that_asks_twice_is_held_to_axes_and_a_reach_that_belong_together(floor):
    team = floor([0, 1])
    for reaches in (0.0, 2.0), (2.0, 0.0):

        def propose(survey, reaches=reaches):
            for reach in reaches:
                survey.axes_within(reach)
            return Proposal(team.claims.points[::-1, 1], [1.0, 1.0])

        assert team.guard.grant(team.claims, propose).pace.tolist() == [0, 0]


def test_a_stage_cannot_change_the_check_through_what_it_is_lent(floor):
    team = floor([0, 0.5, 3j, 0.5 + 3j], links="01")
    limits = np.array([team.place(to) for to in (-0.6, 0.5, 0.4 + 3j, 0.5 + 3j)])[team.order]
    before = team.claims.points.copy()

    def propose(survey):
        axes = survey.axes_within(1.0)
        axes["distance"] = 0
        survey.claims.points[:, :] = limits[:, None]
        survey.claims.size[:] = 1
        survey.selection.table[:] = 0
        survey.selection.chosen[:] = 9
        return Proposal(limits, np.ones(4))

    for _ in range(2):
        grant = team.guard.grant(team.claims, propose)
        assert [team.order[row] for row in np.flatnonzero(grant.pace)] == [1]
    assert (team.claims.points == before).all()
    assert team.claims.size.tolist() == [2] * 4
    assert not np.shares_memory(grant.limits, limits)


@pytest.mark.parametrize("proposal", [Proposal(np.zeros((3, 2)), np.ones(2)), Proposal(np.zeros((2, 2)), np.ones(3))])
def test_a_proposal_of_the_wrong_shape_is_an_error(floor, proposal):
    team = floor([0, 1])
    with pytest.raises(ValueError, match="shape"):
        team.guard.grant(team.claims, lambda survey: proposal)
