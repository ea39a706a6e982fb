"""What really happens on the floor, step by step, and how much of it the promise covers.

It covers the scenario's robots from the start. It covers another robot once the coordinator has heard it at a moment
when it was clear of the rest, and an objective from when it comes into force. After a change of the team it covers an
objective again once that has held.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..agents.agent import Agent
from ..coordinator.network.node import Node
from ..coordinator.protocol.roster import Roster
from ..simulation.world import SimulatedRobot
from ..transport.recording.ticks import Tick
from ..verdict.geometry import objectives
from ..verdict.geometry.measures import ROUNDING, Floats
from .account import Account
from .harness import Harness


@dataclass(frozen=True)
class TeamState:
    """Who is on the floor and what the promise covers, which seldom changes."""

    bodies: tuple[tuple[str, SimulatedRobot], ...]  # each robot's, by the process that took over last
    members: tuple[str, ...]
    listed: frozenset[str]  # on the floor, by what the coordinators have heard
    lifted: frozenset[str]  # dead, and taken off the floor
    covered: tuple[str, ...]
    in_force: tuple[str, ...]  # objectives, by what the operator has been told
    pending: tuple[str, ...]
    forgotten: frozenset[str]  # no order has released these, so the verdict may still judge them
    doubted: frozenset[str]  # the objectives that the promise does not cover


class Step(NamedTuple):
    t: float
    team: TeamState
    points: list[tuple[float, ...]]  # the `reachable_points` of each covered robot
    extents: list[float]  # and its `_extent`, while an objective is pending


class GroundTruth:
    def __init__(self, harness: Harness) -> None:
        self.harness = harness
        self.steps: list[Step] = []
        self.complaint = ""  # about a stop, a removal, a change of objectives or a tracking error
        self._account = Account(harness)
        self._swapped = False  # a double has become some robot's body
        self._two_bodies = False  # and a coordinator may have been deceived by that
        self.too_noisy = any(robot.noise_exceeds_bound for robot in harness.mission.robots)
        self._bodies = dict(harness.robots)
        self._commanded: dict[tuple[str, int], int] = {}  # the incarnation, by robot and epoch
        self._members = tuple(harness.robots)
        self._listed = set(harness.robots)
        self._lifted: set[str] = set()
        self._covered = set(harness.robots)
        self._doubted: set[str] = set()
        # Since when the newest coordinator, or those that it remembers, has heard each.
        self._heard: dict[str, float] = {}
        self._told: dict[SimulatedRobot, float] = {}  # when the last command that each has taken was sent
        self._coordinator = harness.coordinator
        self._memory = harness.coordinator.roster.memory
        self._stopped: set[str] = set()  # the robots on the floor, once they have all confirmed a stop

    def observe(self) -> None:
        harness = self.harness
        for key, robot in harness.robots.items():
            if key == robot.config.name:
                self._bodies.setdefault(key, robot)
                if key in self._lifted and not harness.is_dead(key):
                    self._lifted.remove(key)
            if robot.agent.safety.report.ack:
                self._told[robot] = robot.agent.safety.report.echo
        for coordinator, tick in harness.latest.items():
            self._follow_registrations(tick)
            if coordinator.roster.started == tick.t and self._has_registered_a_double(coordinator.roster):
                self._give_up()
            self._follow_objectives(coordinator, tick)
        if tick_of_newest := harness.latest.get(self._coordinator):
            self._follow(tick_of_newest)
        if harness.coordinator is not self._coordinator:
            self._new_coordinator()
        self._memory = harness.coordinator.roster.memory
        if moving := [name for name in self._stopped & self._covered if self._bodies[name].agent.safety.limit]:
            self.complaint = f"robot {min(moving)} holds a limit, though every robot had confirmed a stop"
        covered = tuple(name for name in self._bodies if name in self._covered)
        guarded = harness.mission.team.method.filter == "guarded"
        if astray := [name for name in covered if guarded and _is_astray(self._bodies[name].agent)]:
            self.complaint = f"robot {astray[0]} is farther from its reference than its tracking error"
        team = TeamState(
            bodies=tuple(self._bodies.items()),
            members=self._members,
            listed=frozenset(self._listed),
            lifted=frozenset(self._lifted),
            covered=covered,
            in_force=self._account.in_force,
            pending=self._account.pending,
            forgotten=self._account.forgotten,
            doubted=frozenset(self._doubted),
        )
        points = [reachable_points(self._bodies[name].agent) for name in covered]
        leader = self._account.leader
        extents = [self._extent(name, leader.roster) for name in covered] if leader and team.pending else []
        self.steps.append(Step(harness.now, team, points, extents))

    def _follow_objectives(self, coordinator: Node, tick: Tick) -> None:
        account = self._account
        before = account.in_force
        is_new = coordinator.roster.started == tick.t
        if is_new and not account.hand_over(coordinator):
            self._doubt_objectives()
        if coordinator is not account.leader:
            return
        account.follow(tick.orders, self._doubted if is_new else ())
        if not is_new and tuple(coordinator.roster.members()) == self._members:  # it says that it has proved these
            self._doubted -= set(account.in_force).difference(before)
        if not self._two_bodies:
            self.complaint = self.complaint or account.complaint

    def _doubt_objectives(self) -> None:
        self._doubted = set(self.harness.mission.team.constraints.declared)

    def _new_coordinator(self) -> None:
        """One that has forgotten a guest learns of it from the robots, if they have all been told."""
        self._coordinator = self.harness.coordinator
        if self._swapped:
            self._give_up()
        if self._coordinator.roster.memory.guests == self._memory.guests:
            return
        told = min(self._told.get(self._bodies[name], 0.0) for name in self._members)
        scenario = self.harness.mission.team.drives
        kept = {name for name in self._covered if name in scenario or self._heard.get(name, told) < told}
        self._covered = kept if set(self._members) & set(scenario) else set()
        self._heard = {name: t for name, t in self._heard.items() if name in self._covered}
        self._doubt_objectives()

    def _follow(self, tick: Tick) -> None:
        roster = self._coordinator.roster
        for event in tick.events:
            name = event.robot or ""
            if event.kind == "removed":
                self._remove(name)
            elif event.kind == "added" and not self._two_bodies:
                self._covered.add(name)
            elif event.kind == "resume":
                self._stopped = set()
        for state in tick.states:
            if state.robot not in self._listed and state.robot in roster.registered:
                self._listed.add(state.robot)
            if not self.harness.is_dead(state.robot):
                self._heard.setdefault(state.robot, tick.t)
        if roster.started is None:
            return
        self._members = tuple(roster.members())
        if self._two_bodies:
            return
        if len(self._covered) < len(self._bodies) or self._doubted.intersection(self._account.in_force):
            self._extend_cover()
        if (
            roster.memory.stopped
            and self._stopped != set(roster.registered)
            and not self._coordinator.status().unconfirmed
        ):
            self._stopped = set(roster.registered)

    def _follow_registrations(self, tick: Tick) -> None:
        """A double that takes over is within the promise only if one coordinator has known the claim all along.
        A coordinator that merely goes on commanding a process takes nothing back from its rival."""
        for command in tick.commands:
            if not command.seq or self._commanded.get((command.robot, command.epoch)) == command.incarnation:
                continue
            self._commanded[command.robot, command.epoch] = command.incarnation
            if command.incarnation == self._bodies[command.robot].agent.safety.incarnation:
                continue
            for robot in self.harness.robots.values():
                if robot.config.name == command.robot and robot.agent.safety.incarnation == command.incarnation:
                    self._bodies[command.robot] = robot
                    self._swapped = True
                    restarted = any(event.kind == "restarted" and event.robot == command.robot for event in tick.events)
                    if self.harness.former or not restarted:
                        self._give_up()

    def _has_registered_a_double(self, roster: Roster) -> bool:
        """Such a team starts with no claim for the first body, even if the double is silent and never commanded."""
        registered = {(each.name, each.head.incarnation) for each in roster.registered.values() if each.head}
        doubles = (robot for robot in self.harness.robots.values() if robot is not self._bodies[robot.config.name])
        return any((robot.config.name, robot.agent.safety.incarnation) in registered for robot in doubles)

    def _give_up(self) -> None:
        self._two_bodies = True
        self._covered = set()

    def _remove(self, name: str) -> None:
        self._covered.discard(name)
        self._listed.discard(name)
        self._heard.pop(name, None)
        if self.harness.is_dead(name) and self._bodies[name] is self.harness.robots[name]:
            self._lifted.add(name)
        if name in self._members:
            self._members = tuple(other for other in self._members if other != name)
            broken = self._not_holding(set(self._account.in_force) - self._doubted, {})
            self._doubt_objectives()
            if broken and not (self._coordinator.roster.memory.stopped or self.too_noisy):
                self.complaint = f"the removal of robot {name} broke {min(broken)}, and the team was not stopped"

    def _extend_cover(self) -> None:
        """Each robot is taken as a disc that holds its claim and all that it may do."""
        roster = self._coordinator.roster
        extent = {name: self._extent(name, roster) for name in self._bodies}
        constraints = self.harness.mission.team.constraints
        radius = {
            name: extent[name] + robot.config.drive.radius_for(constraints.safety_distance)
            for name, robot in self._bodies.items()
        }
        for name in [name for name in self._heard if name not in self._covered and not roster.missing()]:
            here = self._centre(name)
            gaps = (np.hypot(*(here - self._centre(other))) - radius[other] for other in self._covered)
            if min(gaps, default=np.inf) > radius[name]:
                self._covered.add(name)
        if self._covered.issuperset(self._members):
            in_doubt = self._doubted.intersection(self._account.in_force)
            self._doubted -= in_doubt - self._not_holding(in_doubt, extent)

    def _extent(self, name: str, roster: Roster) -> float:
        """The radius about a robot's centre that holds its claim and all that it may do."""
        points = np.array(reachable_points(self._bodies[name].agent)).reshape(3, 2)
        if known := roster.registered.get(name):
            claims = roster.ledger.claims
            points = np.vstack((points, claims.points[known.row, : claims.size[known.row]]))
        return float(np.hypot(*(points - points[0]).T).max()) + self._bodies[name].config.drive.tracking_error

    def _centre(self, name: str) -> Floats:
        return np.array(self._bodies[name].agent.body.truth[:2])

    def _not_holding(self, names: Collection[str], extent: dict[str, float]) -> set[str]:
        """Those of these objectives that may be broken, with each robot anywhere within its extent."""
        constraints = self.harness.mission.team.constraints
        frame = np.array([[self._centre(name) for name in self._members]])
        spare = np.array([extent.get(name, 0.0) for name in self._members])
        drives = [self._bodies[name].config.drive for name in self._members]
        radii = np.array([drive.radius_for(constraints.safety_distance) for drive in drives])
        rows = {name: row for row, name in enumerate(self._members)}
        return {
            name
            for name, rule in constraints.rules_for(rows, names).items()
            if objectives.margin(rule, frame, radii, constraints, rows, spare).margin[0] < 0
        }


def _is_astray(agent: Agent) -> bool:
    config = agent.config
    away = math.dist(agent.body.truth[:2], agent.body.position)
    return away > config.drive.tracking_error + ROUNDING and not config.noise_exceeds_bound


def reachable_points(agent: Agent) -> tuple[float, ...]:
    """The true body centre, where it would stop, and how far it may go, if it stays as far off its reference."""
    x, y, _ = agent.body.truth
    px, py = agent.body.position
    vx, vy = agent.body.velocity
    stop = (px + agent.safety.law.coast * vx, py + agent.safety.law.coast * vy)
    limit = agent.safety.limit or stop
    return x, y, stop[0] + (x - px), stop[1] + (y - py), limit[0] + (x - px), limit[1] + (y - py)
