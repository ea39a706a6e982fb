"""Random errors of position and motion, to add to a scenario."""

import copy
import random

from .floors import Keys

# A robot on wheels gets this body, so that the rest of its half of the safety distance holds its tracking error.
WHEELS = {"wheel_base": 0.05, "body_radius": 0.005, "top_speed": 0.5}
EXCESS = 0.1  # the share of scenarios whose noise passes its bound, so that only the verdict is checked


def with_errors(rng: random.Random, scenario: Keys, share: float) -> Keys:
    """The bound is up to that share of the safety distance. Bodies shrink and links grow by as much, but objectives
    may leave no room for it. Most noise is often at its bound, and some stays there for long."""
    scenario = copy.deepcopy(scenario)
    robots = scenario["robots"]
    safety = scenario["safety_distance"]
    bound = safety * share * rng.choice((0.3, 1))
    excess = rng.random() < EXCESS
    on_wheels = safety > 0.1 and rng.random() < 0.2
    if on_wheels:
        scenario["rate"] = 25
    for robot in robots:
        own = round(bound * rng.choice((1, 1, 1, 0.3, 0)), 5)
        limit = safety / 2 if excess else own
        robot["position_error"] = own
        if limit:
            sigma = round(limit * rng.choice((0.3, 1, 10)), 6)
            robot["noise"] = {"sigma": sigma, "correlation_time": rng.choice((0, 0.2, 1, 100)), "limit": limit}
        spare = own
        if on_wheels and rng.random() < 0.7:
            robot["model"] = WHEELS
            robot["limits"] = {"speed": rng.choice((0.1, 0.2)), "acceleration": rng.choice((0.25, 0.5))}
            robot["start"] = [*robot["start"], round(rng.uniform(-3, 3), 2)]
            spare = 0.06 + 2 * own
        robot["radius"] = round(max(robot.get("radius", safety / 2) - spare, 0.005), 5)
    if "connectivity" in scenario:
        scenario["connectivity"]["distance"] += round(0.12 + 4 * bound if on_wheels else 2 * bound, 5)
    scenario["faults"] += [_weak_motors(rng, len(robots), scenario["duration"]) for _ in range(rng.randint(1, 4))]
    return scenario


def _weak_motors(rng: random.Random, count: int, duration: float) -> Keys:
    fault = {
        "at": round(rng.uniform(0, 0.8 * duration), 2),
        "motors": rng.sample(range(1, count + 1), rng.randint(1, min(count, 3))),
        "scale": rng.choice((0, 0, 0.1, 0.5, 0.9)),
    }
    return fault | ({"for": rng.choice((0.05, 0.3, 1, 3))} if rng.random() < 0.8 else {})
