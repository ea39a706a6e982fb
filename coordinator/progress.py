"""Who is getting nowhere, and what to do about it. Nothing here bears on safety.

A robot tries for its waypoint until its patience runs out. Then it rests: it stops turning, so it
slides to the nearest point open to it, and pulls only weakly, so it drags nobody off their goal.
It tries again if the team has moved on, or, if it was hemmed in, to the other side. When no robot
has a reason to try again, the blocked ones are blocked for good.
"""

import numpy as np

from .compiled import Floats, Mask, Team

# Times are in beats: the time to cover the safety distance and stop, 1.1 s for the paper's robots.
PATIENCE = 4.0  # without getting nearer; doubles with each failed attempt
SLIDE = 2.0  # at full strength, once resting
FADE = 1.0  # from there to the weak pull
PAUSE = 3.0  # more of rest before trying again because the team has moved on
CALM, LAST_CALL = 1.0, 6.0  # the least and the most that a run's end waits for the team to rest
WEAK = 0.06  # of the speed limit
ATTEMPTS = 4  # for a robot that is hemmed in while nothing else changes
NEARER = 0.1  # of the safety distance; less is not progress
STILL = 0.04  # of the speed limit


class Progress:
    def __init__(self, team: Team, safety_distance: float) -> None:
        robots = len(team.speed)
        self.team, self.step = team, NEARER * safety_distance
        self.beat = safety_distance / team.speed + team.coast
        self.goals = np.full((robots, 2), np.nan)
        self.record = np.full(robots, np.inf)  # the nearest that it has ever been to this goal
        self.best = np.full(robots, np.inf)  # the nearest in this attempt
        self.idle = np.zeros(robots)  # beats since it got nearer, or since it began to rest
        self.failures = np.zeros(robots)
        self.resting = np.zeros(robots, bool)
        self.hemmed = np.zeros(robots, bool)  # since it last got nearer
        self.news = np.zeros(robots, bool)  # the team has moved on since it last got nearer
        self.blocked = np.zeros(robots, bool)  # resting, with no reason to try again
        self.heard = np.ones(robots, bool)
        self.done_for = 0.0

    def update(self, p: Floats, goals: Floats, heard: Mask, hopeless: Mask, lag: Floats) -> None:
        """One tick. A robot with no goal has NaN; a `hopeless` goal is inside a wall or obstacle."""
        distance = np.hypot(*(goals - p).T)
        seeking = ~np.isnan(distance)
        changed = ((goals != self.goals).any(axis=1) & seeking) | (~seeking & ~np.isnan(self.goals[:, 0]))
        self.record[changed] = self.best[changed] = np.inf
        gained = changed | (distance < self.record - np.where(self.resting, 4, 1) * self.step)
        nearer = gained | (~self.resting & (distance < self.best - self.step))
        self.record[gained], self.best[nearer] = distance[gained], distance[nearer]
        self.failures[gained] = 0
        self.news |= gained.any() or (heard & ~self.heard).any()
        self.goals, self.heard = goals, heard

        self.idle += (heard & seeking) * self.team.dt / (self.beat + 2 * lag)
        # Of two robots in a tug of war, the one that is farther from its goal gives way first.
        patience = PATIENCE * 2**self.failures * (1 + 1 / (1 + distance / (20 * self.step)))
        gives_up = ~self.resting & (self.idle > patience)
        worth_it = self.news | (self.hemmed & ~hopeless & (self.failures < ATTEMPTS))
        # A robot in a moving crowd loses nothing by going straight on.
        crowded = gives_up & self.news & self.hemmed & ~hopeless
        retries = nearer | crowded | (self.resting & worth_it & (self.idle > SLIDE + FADE + PAUSE * self.news))
        self.failures += gives_up & ~self.news
        self.resting = (self.resting | gives_up) & ~retries
        self.idle[gives_up | retries] = 0
        self.best[retries] = distance[retries]
        self.news &= ~retries
        self.hemmed &= ~retries
        self.blocked = self.resting & ~worth_it & (self.idle > SLIDE + FADE)

    def note(self, hemmed: Mask) -> None:
        self.hemmed |= hemmed & ~self.resting

    def sides(self) -> Floats:
        return np.where(self.resting, 0.0, 1 - 2 * (self.failures // 2 % 2))

    def temper(self, wanted: Floats) -> Floats:
        """The wanted velocities, with the resting robots' made weak."""
        if not self.resting.any():
            return wanted
        strength = np.where(self.resting, np.clip(1 - (self.idle - SLIDE) / FADE, WEAK, 1), 1)
        over: Floats = np.maximum(np.hypot(*wanted.T) / (strength * self.team.speed), 1)
        return wanted / over[:, None]

    def settled(self, v: Floats, endless: Mask, settling: Mask) -> bool:
        """Whether every robot that is heard is done, and the team has had time to come to rest."""
        busy = endless | (~np.isnan(self.goals[:, 0]) & ~self.blocked)
        moving = self.heard & (np.hypot(*v.T) > STILL * self.team.speed)
        if (busy & self.heard).any() or (moving & settling).any():
            self.done_for = 0.0
            return False
        self.done_for += self.team.dt / self.beat.max()
        return float(self.done_for) > (LAST_CALL if moving.any() else CALM if (settling | self.blocked).any() else 0.0)
