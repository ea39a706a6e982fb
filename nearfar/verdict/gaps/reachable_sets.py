"""Where a robot can have been during a gap in its poses."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from ..attribution.presence import Body
from ..attribution.turns import Attribution
from ..geometry.capsules import UNKNOWN, Capsules, discs, enclosing, nearest
from ..geometry.measures import SLACK, Floats, length_of
from .observations import Claim, Observation, Observations
from .pose_gaps import PoseGap

LENIENCE = 1.05  # times its limit that a robot may seem to have gone, before two records contradict each other


class ReachableSet:
    """Its speed limit keeps a robot near each known point of its path, and its claim bounds it too."""

    def __init__(self, gap: PoseGap, body: Body, observations: Observations, attribution: Attribution) -> None:
        log = attribution.log
        shoves = [(log.start + f.at, name) for f in log.mission.faults if f.kind == "shove" for name in f.targets]
        shoved, removed = (
            any(name == gap.robot and gap.start < t + 2 * log.mission.dt and t < gap.end for t, name in events)
            for events in (shoves, log.removals)
        )
        self.gap = gap
        self.speed = UNKNOWN if shoved else body.speed
        self.end_error = self.speed * attribution.clock_error(gap.robot)  # m by which the poses at its ends may be off
        claims = _during(gap, observations.claims)
        # A claim binds a robot that obeys. A simulated one does; a real one must be found in it afterwards.
        bound = _agrees(gap, claims) if gap.after else (not body.real or gap.parked)
        obeyed = body.tracked and not shoved and (removed or bound)
        states = [each for each in observations.states if body.tracked and gap.start < each.t < gap.end]
        states = [each for each in states if obeyed or not (body.real and each.dead_reckoned)]
        sightings = [each for each in observations.sightings if gap.start < each.t < gap.end]
        sightings = [each._replace(error=each.error + body.position_error) for each in sightings]
        self._claims = claims if obeyed else ()
        if shoved:
            gap.rests_until = -math.inf
            gap.reach = UNKNOWN

        # A simulated robot's states show its path and its visits as its own poses would.
        self.exact = [] if body.real else [each for each in states if each.t > gap.rests_until]
        used = {
            "the pose receiver's record": sightings,
            "the coordinator's record of its states": self.exact or (body.real and states),
            "its claim": any(claim.points for claim in self._claims),
            "the end of its process": gap.rests_until > gap.start or gap.reach < UNKNOWN,
        }
        self.evidence = tuple(name for name, present in used.items() if present)
        chains = (sightings, states) if body.real else (self.exact,)
        self._chains = [self._chain(observed, body) for observed in chains]

    def _chain(self, observed: Sequence[Observation], body: Body) -> Floats:
        """Rows of t, x, y, error, and whether the path from the row before is straight."""
        gap = self.gap
        rows = []
        if gap.before:
            rows.append((gap.before.t, gap.before.x, gap.before.y, self.end_error, False))
            if gap.rests_until > gap.start:
                rows.append((gap.rests_until, gap.before.x, gap.before.y, self.end_error, True))
        last = None
        for each in sorted({each.tick or each.t: each for each in observed}.values(), key=lambda each: each.t):
            next_tick = not body.real and last and each.tick == (last[0], last[1] + 1)
            rows.append((each.t, each.x, each.y, each.error, bool(next_tick)))
            last = each.tick
        if gap.after:
            rows.append((gap.after.t, gap.after.x, gap.after.y, self.end_error, False))
        return np.array(rows, float).reshape(-1, 5)

    def at(self, times: Floats) -> tuple[Capsules, Capsules]:
        """Two answers, both true: the smallest capsule, and the claim wherever there is one.
        A claim is long and thin, and can show what a smaller disc cannot."""
        gap = self.gap
        best = discs(np.zeros((len(times), 2)), UNKNOWN)
        found = [_between(chain, self.speed, times) for chain in self._chains if len(chain)]
        if gap.before:
            found.append(discs(np.tile(gap.before[1:3], (len(times), 1)), gap.reach + self.end_error))
        claimed = self._claimed(times)
        for capsules in (*found, claimed):
            best = capsules.where(capsules.size() < best.size(), best)
        return best, claimed.where(claimed.radius < UNKNOWN, best)

    def _claimed(self, times: Floats) -> Capsules:
        found = discs(np.zeros((len(times), 2)), UNKNOWN)
        which = np.searchsorted([claim.t for claim in self._claims], times, side="right") - 1
        for index in np.unique(which[which >= 0]):
            if capsule := _capsule_of(self._claims[index]):
                found.put(which == index, capsule)
        return found


def _during(gap: PoseGap, claims: Sequence[Claim]) -> Sequence[Claim]:
    first, last = (bisect.bisect(claims, t, key=lambda claim: claim.t) for t in (gap.start, gap.end))
    return claims[max(first - 1, 0) : last]


def _capsule_of(claim: Claim) -> Capsules | None:
    if not claim.points:
        return None
    capsule = enclosing(np.array(claim.points))
    return capsule._replace(radius=capsule.radius + claim.tracking_error)


def _agrees(gap: PoseGap, claims: Sequence[Claim]) -> bool:
    """Whether the pose that ends a gap lies in the claim that was in force then."""
    capsule = _capsule_of(claims[-1]) if claims else None
    if not (capsule and gap.after):
        return False
    return bool(nearest(capsule, discs(np.array(gap.after[1:3]))) <= SLACK)


def _between(chain: Floats, speed: float, times: Floats) -> Capsules:
    """A robot is within reach of the point before and of the point after. For a share s of the way from A to B,
    |x − (1−s)A − sB|² = (1−s)|x − A|² + s|x − B|² − s(1−s)|B − A|², which bounds it about the straight line."""
    following = np.searchsorted(chain[:, 0], times)
    a = chain[np.maximum(following - 1, 0)]
    b = chain[np.minimum(following, len(chain) - 1)]
    span = b[:, 0] - a[:, 0]
    s = np.divide(times - a[:, 0], span, out=np.zeros(len(times)), where=span > 0)
    from_a = a[:, 3] + speed * np.abs(times - a[:, 0])
    from_b = b[:, 3] + speed * np.abs(times - b[:, 0])
    apart = length_of(b[:, 1:3] - a[:, 1:3])
    radius = np.sqrt(np.maximum((1 - s) * from_a**2 + s * from_b**2 - s * (1 - s) * apart**2, 0.0))
    radius[apart > LENIENCE * (from_a + from_b)] = UNKNOWN
    straight = (b[:, 4] > 0) & (span > 0)
    radius[straight] = np.maximum(a[:, 3], b[:, 3])[straight]
    return discs(a[:, 1:3] + s[:, None] * (b[:, 1:3] - a[:, 1:3]), np.minimum(radius, UNKNOWN))
