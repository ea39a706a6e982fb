"""The protocol, with agents and a coordinator passing messages by hand."""

import math

import pytest
from msgspec.structs import replace
from records import state_at

from nearfar.agents.agent import Agent
from nearfar.agents.bodies import body_for
from nearfar.agents.config import Follow
from nearfar.agents.safety_layer import Memory
from nearfar.coordinator import config
from nearfar.coordinator.barrier.stage import BarrierStage
from nearfar.coordinator.guard.guard import Proposal
from nearfar.coordinator.status.answers import status_of
from nearfar.coordinator.tick import Coordinator
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.batches import States
from nearfar.transport.wire.codec import Codec
from nearfar.transport.wire.messages import Order

ROBOTS = [{"id": n, "start": [0, 0.4 * n], "waypoints": [[5, 0.4 * n]]} for n in (1, 2, 3)]
MISSION = load_mission({"robots": ROBOTS, "connectivity": {"rule": "connected"}})
CODEC = Codec(0)


def agent(row, incarnation=1, memory=None, **changes):
    robot = replace(MISSION.robots[row], **changes)
    memory = memory or Memory()
    return Agent(robot, body_for(robot, memory.body), memory, incarnation, virtual_clock=True)


class Floor:
    def __init__(self, team=MISSION.team):
        self.team = team
        self.now = 0.0
        self.agents = [agent(0), agent(1), agent(2)]
        self.events = []
        self.orders = 0
        self.boot(100)

    def boot(self, epoch, memory=None):
        self.coordinator = Coordinator(config.Boot(self.now, epoch, memory or config.Memory(), self.team))

    def run(self, seconds, deaf=(), orders=()):
        for _ in range(round(seconds / 0.02)):
            self.now += 0.02
            states = [(a, state_at(a, self.now)) for a in self.agents if not a.dismissal]
            self.tick = self.coordinator.tick(
                self.now + 0.01, States.of(s for a, s in states if a not in deaf), list(orders)
            )
            self.events += [(event.kind, event.robot) for event in self.tick.events]
            for _, data in self.tick.outgoing(CODEC):
                for a in self.agents:
                    if a not in deaf:
                        a.receive(data, CODEC)

    def order(self, verb, robot=None):
        self.orders += 1
        self.run(0.02, orders=[Order(self.orders, verb, robot, self.coordinator.roster.memory.stops)])
        return self.coordinator.core.orders.answers[self.orders].refusal

    def closest(self, seconds, a, b):
        found = math.inf
        for _ in range(round(seconds / 0.02)):
            self.run(0.02)
            found = min(found, math.dist(a.body.position, b.body.position))
        return found

    def speeds(self):
        return [math.hypot(*a.body.velocity) for a in self.agents]


@pytest.fixture
def floor():
    return Floor()


def test_nothing_moves_until_every_robot_has_joined_and_the_missing_one_is_named(floor):
    floor.run(1, deaf=floor.agents[2:])
    assert floor.speeds() == [0, 0, 0]
    assert floor.coordinator.roster.missing() == ["3"]
    floor.run(1)
    assert min(floor.speeds()) > 0.1


def test_a_new_coordinator_moves_nobody_until_all_report_or_the_missing_one_is_removed(floor):
    floor.run(1)
    floor.boot(200)
    floor.agents.pop()
    floor.run(3.1)
    assert max(floor.speeds()) < 0.001
    assert floor.order("remove", "3") == ""
    floor.run(1)
    assert min(floor.speeds()) > 0.1


def test_a_robot_never_goes_back_to_an_earlier_epoch_or_command(floor):
    floor.run(1)
    robot = floor.agents[0]
    old = floor.tick.commands[0]
    floor.run(0.5)
    robot.receive(CODEC.encode(old), CODEC)
    assert robot.safety.report.ack == old.seq + 25
    floor.boot(200)
    floor.run(0.02)
    robot.receive(CODEC.encode(replace(old, seq=10**6)), CODEC)
    assert (robot.safety.epoch, robot.safety.limit) == (200, None)


def test_a_coordinator_with_a_slow_clock_outbids_the_epoch_before_it(floor):
    floor.run(1)
    floor.boot(5)
    floor.run(2)
    assert floor.coordinator.roster.epoch > 100
    assert min(floor.speeds()) > 0.1


def test_a_coordinator_stands_down_once_a_robot_obeys_a_second_one(floor):
    floor.run(1)
    first = floor.coordinator
    floor.boot(200)
    floor.run(0.1, deaf=floor.agents[1:])
    floor.coordinator = first
    floor.run(0.1)
    assert first.roster.deposed
    assert not floor.tick.commands


def test_a_second_process_with_a_live_id_is_turned_away_and_never_moves(floor):
    floor.run(1)
    floor.agents.append(double := agent(0, incarnation=2))
    floor.run(3)
    assert "still running" in double.dismissal.fault
    assert double.body.position == (0, 0.4)
    assert floor.agents[0].dismissal is None
    assert min(floor.speeds()[:3]) > 0.1


def test_a_double_elsewhere_cannot_take_over_while_the_first_is_cut_off(floor):
    floor.run(3)
    floor.agents.append(double := agent(0, incarnation=2))
    floor.run(1, deaf=floor.agents[:1])
    assert "from where its last process left it" in double.dismissal.fault


def test_a_restarted_robot_ignores_commands_to_its_earlier_process_and_carries_on(floor):
    floor.run(1)
    old = floor.tick.commands[0]
    floor.agents[0] = reborn = agent(0, 2, floor.agents[0].safety.memory())
    reborn.receive(CODEC.encode(old), CODEC)
    assert reborn.safety.limit is None
    floor.run(2)
    assert ("restarted", "1") in floor.events
    assert floor.speeds()[0] > 0.1


def test_a_robot_with_other_limits_than_the_coordinators_is_turned_away(floor):
    floor.agents[0] = agent(0, drive=replace(MISSION.robots[0].drive, speed=1.0))
    floor.run(0.2)
    assert "same scenario" in floor.agents[0].dismissal.fault
    assert floor.coordinator.roster.started is None


def test_stale_and_impossible_states_are_counted_and_dropped(floor):
    floor.run(1)
    state = floor.tick.states[0]
    forged = [state, replace(state, seq=10**6, ack=10**6), replace(state, seq=10**6, epoch=2**62)]
    tick = floor.coordinator.tick(floor.now + 0.02, States.of(forged), [], ["corrupt"])
    assert tick.dropped == {"stale": 1, "inconsistent": 2, "corrupt": 1}
    floor.run(0.5)
    assert min(floor.speeds()) > 0.1


def test_a_robot_that_stops_acknowledging_is_sent_a_bounded_number_of_commands(floor):
    floor.run(1)
    state = floor.tick.states[0]
    for n in range(1, 100):
        tick = floor.coordinator.tick(
            floor.now + 0.02 * n, States.of([replace(state, seq=state.seq + n, echo=floor.now + 0.02 * n)]), []
        )
    assert tick.commands[0].seq == state.ack + 32


def test_a_stop_outlives_a_coordinator_that_remembers_nothing(floor):
    floor.run(1)
    floor.order("stop")
    floor.run(0.1)
    floor.boot(200)
    floor.run(3)
    assert max(floor.speeds()) < 0.001
    floor.order("resume")
    floor.run(1)
    assert min(floor.speeds()) > 0.1


def test_a_stop_given_to_a_new_coordinator_beats_an_older_resume_that_robots_remember(floor):
    floor.run(1)
    for verb in ("stop", "resume"):
        floor.order(verb)
    floor.boot(200)
    floor.order("stop")
    floor.run(3)
    assert max(floor.speeds()) < 0.001


def test_a_repeated_resume_does_not_undo_a_later_stop(floor):
    for verb in ("stop", "resume", "stop"):
        floor.order(verb)
    floor.boot(200, floor.coordinator.roster.memory)
    floor.run(0.02, orders=[Order(2, "resume", stops=1)])
    assert floor.coordinator.roster.memory.stopped


def test_a_resume_that_a_second_stop_overtakes_is_refused(floor):
    floor.order("stop")
    floor.run(0.02, orders=[Order(9, "stop"), Order(8, "resume", stops=1)])
    assert floor.coordinator.roster.memory.stopped
    assert "stays stopped" in floor.coordinator.core.orders.answers[8].refusal


def test_a_live_robot_cannot_be_removed(floor):
    floor.run(1)
    assert "still reporting" in floor.order("remove", "1")


@pytest.mark.parametrize(("start", "fits"), [((0.0, 0.0), True), ((0.0, 0.3), False), ((0.0, -0.5), False)])
def test_a_robot_is_added_only_where_it_is_apart_and_in_range(floor, start, fits):
    floor.order("stop")
    floor.run(3)
    assert "no process" in floor.order("add", "new")
    floor.agents.append(agent(0, name="new", start=start))
    floor.run(0.2)
    assert (floor.order("add", "new") == "") == fits
    floor.order("resume")
    floor.run(1)
    assert (floor.speeds()[3] > 0.05) == fits


def post(**changes):
    """A robot that the scenario does not list, standing in robot 1's way."""
    return agent(0, **{"name": "post", "start": (0.6, 0.41), "waypoints": ()} | changes)


def test_the_team_goes_round_a_robot_that_reports_without_being_in_it(floor):
    floor.agents.append(waiting := post())
    assert floor.closest(8, floor.agents[0], waiting) >= 0.15
    assert floor.agents[0].body.position[0] > 1
    assert waiting.body.position == (0.6, 0.41)
    assert ("bystander", "post") in floor.events


def test_no_limit_is_given_while_a_newcomer_reports_but_does_not_hear(floor):
    floor.run(1)
    waiting = post()
    for _ in range(150):
        floor.run(0.02)
        floor.coordinator.tick(floor.now + 0.015, States.of([state_at(waiting, floor.now)]), [])
    assert max(floor.speeds()) < 0.001
    floor.order("stop")
    floor.run(0.1)
    assert status_of(floor.coordinator).unconfirmed == ["post"]


@pytest.mark.parametrize("remembers", [True, False])
def test_a_new_coordinator_waits_for_a_guest_that_is_cut_off(floor, remembers):
    floor.agents.append(waiting := post())
    floor.run(0.5)
    floor.boot(200, floor.coordinator.roster.memory if remembers else None)
    floor.run(3, deaf=[waiting])
    assert floor.coordinator.roster.missing() == ["post"]
    assert max(floor.speeds()) < 0.001
    assert floor.closest(8, floor.agents[0], waiting) >= 0.15


def test_a_removed_robot_that_lived_on_is_kept_clear_of_hears_a_stop_and_can_be_added(floor):
    floor.run(0.5)
    floor.order("stop")
    floor.run(3, deaf=floor.agents[2:])
    lost = floor.agents.pop()
    assert floor.order("remove", "3") == ""
    floor.agents.append(lost)
    floor.order("stop")
    floor.run(0.2)
    status = status_of(floor.coordinator)
    assert (status.unconfirmed, [robot.member for robot in status.robots]) == ([], [True, True, False])
    assert floor.order("add", "3") == ""
    floor.order("resume")
    floor.run(1)
    assert min(floor.speeds()) > 0.1


def test_a_coordinator_listens_before_it_removes_a_robot_that_it_has_never_heard(floor):
    removal = [Order(1, "remove", "3")]
    floor.run(2, deaf=floor.agents[2:], orders=removal)
    assert status_of(floor.coordinator, 1).order == 0
    floor.run(0.1, orders=removal)
    assert "still reporting" in status_of(floor.coordinator, 1).refusal


def test_a_coordinator_that_was_frozen_does_not_take_its_own_deafness_for_a_robots_silence(floor):
    floor.run(1)
    floor.now += 5
    floor.run(0.1, orders=[Order(1, "remove", "3")])
    assert "still reporting" in status_of(floor.coordinator, 1).refusal


@pytest.mark.parametrize(("name", "stopped"), [("2", True), ("3", False)])
def test_a_removal_that_breaks_the_rule_stops_the_team_before_it_moves(floor, name, stopped):
    floor.order("stop")
    floor.run(0.2)
    del floor.agents[int(name) - 1]
    floor.run(3)
    floor.order("resume")
    floor.order("remove", name)
    status = status_of(floor.coordinator, floor.orders)
    assert "The rule is now: connected" in status.remark
    assert (status.stopped, "BROKEN, by 0.200 m" in status.remark) == (stopped, stopped)


def test_a_robot_that_is_added_to_follow_another_moves(floor):
    floor.order("stop")
    floor.agents.append(post(start=(0.0, 0.0), controller=Follow("1", (0.0, -0.4)), sight=0.6))
    floor.run(0.2)
    assert floor.order("add", "post") == ""
    floor.order("resume")
    floor.run(5)
    leader, follower = (floor.agents[row].body.position for row in (0, 3))
    assert follower == pytest.approx((leader[0], leader[1] - 0.4), abs=0.1)
    assert follower[0] > 0.5


@pytest.mark.parametrize("remembers", [True, False])
def test_a_restarted_coordinator_says_that_it_is_stopped(floor, remembers):
    floor.run(0.2)
    floor.order("stop")
    floor.run(0.1)
    floor.boot(200, floor.coordinator.roster.memory if remembers else None)
    floor.run(0.2)
    assert sum("STOPPED" in event.text for event in floor.coordinator.core.journal.recent) == 1


def test_an_old_memory_with_a_higher_count_does_not_lift_a_later_coordinators_stop(floor):
    floor.run(0.2)
    floor.run(0.02, deaf=floor.agents, orders=[Order(101, "stop"), Order(102, "resume", stops=1)])
    old = floor.coordinator.roster.memory
    floor.boot(200)
    floor.order("stop")
    floor.run(0.2)
    floor.boot(300, old)
    floor.run(3)
    assert max(floor.speeds()) < 0.001


def test_a_resume_meant_for_another_coordinator_does_not_lift_a_stop_with_the_same_count(floor):
    floor.order("stop")
    floor.run(0.02, orders=[Order(101, "resume", stops=1, epoch=99)])
    assert floor.coordinator.roster.memory.stopped
    floor.run(0.02, orders=[Order(102, "resume", stops=1, epoch=100)])
    assert not floor.coordinator.roster.memory.stopped


def test_a_robot_that_missed_a_resume_has_not_confirmed_the_next_stop(floor):
    floor.run(0.2)
    floor.order("stop")
    floor.run(0.1)
    floor.run(0.1, deaf=floor.agents[:1], orders=[Order(101, "resume", stops=1), Order(102, "stop")])
    assert status_of(floor.coordinator).unconfirmed == ["1"]


def test_a_process_of_a_later_epoch_is_told_why_it_can_never_join(floor):
    floor.run(0.2)
    floor.agents[0] = agent(0, 2, replace(floor.agents[0].safety.memory(), epoch=500))
    floor.run(3)
    assert "obeyed a coordinator that started later" in floor.agents[0].dismissal.fault


def test_a_simulated_robot_started_afresh_near_its_silent_self_is_a_second_body(floor):
    floor.run(0.6)
    floor.agents.append(double := agent(0, incarnation=2))
    floor.run(1, deaf=floor.agents[:1])
    assert math.dist(double.body.position, floor.agents[0].body.position) < 0.15
    assert "from where its last process left it" in double.dismissal.fault


def test_a_robot_that_is_adrift_at_the_edge_of_the_safe_set_is_reported_once_for_each_spell():
    floor = Floor()
    floor.run(0.1)
    floor.order("stop")
    floor.run(2)
    first, second = (each.body for each in floor.agents[:2])
    for _ in range(2):
        floor.events.clear()
        for step in range(20):
            first.point.x, first.point.y = (second.position[0], second.position[1] - (0.153 if step % 2 else 0.147))
            floor.run(0.04)
        floor.run(1.5)
        assert [kind for kind, robot in floor.events if robot == "1"] == ["strayed", "outside", "recovered"]


def test_a_removed_robot_that_reports_again_is_no_longer_told_of_neighbours():
    floor = Floor()
    floor.agents[2] = agent(2, controller=Follow("2", (0.0, 0.4)), sight=2.0)
    floor.run(1)
    assert floor.tick.commands[2].neighbours
    away = floor.agents.pop()
    floor.run(3.1)
    assert floor.order("remove", "3") == ""
    floor.agents.append(away)
    floor.run(1)
    assert [(command.robot, command.neighbours) for command in floor.tick.commands][2] == ("3", ())


def test_a_bystander_is_not_moved_by_a_stage_that_proposes_it(floor, monkeypatch):
    def drive_all(stage, survey, *rest):
        survey.axes_within(0.1)
        return Proposal(survey.claims.points[:, 1] + (0.01, 0), [0.1] * len(survey.claims.size))

    floor.agents.append(agent(0, name="stranger", start=(-3.0, 0.0)))
    floor.run(1)
    monkeypatch.setattr(BarrierStage, "propose", drive_all)
    floor.run(1)
    assert [speed > 0.01 for speed in floor.speeds()] == [True, True, True, False]


def test_a_stop_and_a_newcomer_are_dealt_with_while_a_stage_keeps_failing(floor, monkeypatch):
    floor.run(1)
    monkeypatch.setattr(BarrierStage, "propose", lambda *arguments: 1 / 0)
    floor.agents.append(agent(0, name="stranger", start=(-3.0, 0.0)))
    floor.order("stop")
    floor.run(0.2)
    assert [each.safety.stops for each in floor.agents] == [1] * 4
    assert ("error", None) in floor.events
