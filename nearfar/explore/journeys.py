"""A random scenario with no faults, in which every robot has a way to each of its waypoints."""

import cmath
import math
import random

import shapely

from ..coordinator.geometry.floor import floor_box, free_parts
from ..scenario.load import load_mission
from .floors import Keys, anywhere, points, rooms

ROOM = 0.56  # safety distances that a way keeps from the walls
APART = 1.15  # and that starts keep from each other, as do the places where robots end
TIME = 4  # times what the robots would take to cross the floor on each leg, one after another
IN_SIGHT = 0.25  # the share of journeys among posts, on which the team must stay connected and in sight
MIXED = 0.3  # and of those whose robots differ in speed
SIGHT_SPARE = 0.25  # safety distances by which the links at the start and at the end pass the posts


def random_journey(seed: int) -> Keys:
    rng = random.Random(f"journey {seed}")
    safety = rng.choice((0.1, 0.15, 0.3))
    speed, acceleration = rng.choice(((0.1, 0.25), (0.2, 0.5), (0.2, 2.0), (0.5, 0.5), (0.5, 2.0), (1.0, 10.0)))
    kinds = random.Random(f"kind of journey {seed}")
    scenario, way = (_among_posts if kinds.random() < IN_SIGHT else _through_rooms)(rng, safety)
    shares = (1.0, 1.0, 0.5, 0.2) if kinds.random() < MIXED else (1.0,)
    for robot in scenario["robots"]:
        robot["limits"] = {"speed": round(speed * kinds.choice(shares), 3), "acceleration": acceleration}
    legs = sum(len(robot["waypoints"]) for robot in scenario["robots"])
    return scenario | {
        "seed": seed,
        "safety_distance": safety,
        "rate": rng.choice((10, 10, 20)),
        "duration": round(20 + TIME * legs * (way / speed / min(shares) + speed / acceleration)),
    }


def _among_posts(rng: random.Random, safety: float) -> tuple[Keys, float]:
    """The scenario's floor, robots and rule; and the way across that floor. The team could always gather along its
    links, travel as one, and spread out again."""
    corner = safety * complex(rng.uniform(8, 14), rng.uniform(5, 7))
    turn = cmath.rect(1, rng.uniform(0, math.tau))
    reach = safety * rng.choice((5, 8, 12))
    centres = points([anywhere(rng, corner) for _ in range(rng.randint(1, 8))], turn)
    radii = [round(safety * rng.choice((0.05, 0.2, 0.5)), 4) for _ in centres]
    posts = shapely.union_all(shapely.buffer(shapely.points(centres), radii))

    def linked_places(count: int) -> list[list[float]]:
        places: list[list[float]] = []
        while len(places) < count:
            (place,) = points([anywhere(rng, corner)], turn)
            links = (shapely.LineString([place, other]) for other in places if math.dist(place, other) < 0.9 * reach)
            in_sight = not places or any(link.distance(posts) > SIGHT_SPARE * safety for link in links)
            apart = all(math.dist(place, other) > APART * safety for other in places)
            if in_sight and apart and posts.distance(shapely.Point(place)) > safety:
                places.append(place)
        return places

    count = rng.randint(2, 6)
    trips = enumerate(zip(linked_places(count), linked_places(count), strict=True), 1)
    scenario = {
        "obstacles": [{"center": centre, "radius": radius} for centre, radius in zip(centres, radii, strict=True)],
        "connectivity": {"rule": "connected", "distance": round(reach, 3), "line_of_sight": True},
        "robots": [{"id": number, "start": start, "waypoints": [goal]} for number, (start, goal) in trips],
    }
    return scenario, 2 * abs(corner)


def _through_rooms(rng: random.Random, safety: float) -> tuple[Keys, float]:
    """Likewise, with no rule."""
    obstacles, corner, turn = rooms(rng, safety)
    outside = [10.0, 10.0]
    shapes = load_mission({"obstacles": obstacles, "robots": [{"id": 1, "start": outside}]}).team.constraints.shapes
    parts = free_parts(shapes, ROOM * safety, floor_box(shapes, ((0.0, 0.0), (0.0, 0.0)), 0.0))
    inside = shapely.Polygon(points([corner, -corner.conjugate(), -corner, corner.conjugate()], turn))
    floor = max((part for part in parts if part.within(inside)), key=lambda part: part.area)

    def place(others: list[list[float]]) -> list[float]:
        while True:
            (point,) = points([anywhere(rng, corner)], turn)
            if floor.contains(shapely.Point(point)) and all(math.dist(point, o) > APART * safety for o in others):
                return point

    count = rng.randint(2, max(min(9, int(floor.area / safety**2 / 5)), 2))
    starts: list[list[float]] = []
    while len(starts) < count:
        starts.append(place(starts))
    legs = [rng.choice((0, 1, 1, 1, 2, 3)) for _ in starts]
    ends = [start for start, own in zip(starts, legs, strict=True) if not own]
    robots = []
    for number, (start, own) in enumerate(zip(starts, legs, strict=True), 1):
        waypoints: list[list[float] | Keys] = []
        for _ in range(own - 1):
            waypoints.append(rng.choice((place([]), place([]), {"at": place([]), "wait": rng.choice((0.5, 3))})))
        if own:
            ends.append(place(ends))
            waypoints.append(ends[-1])
        robots.append({"id": number, "start": start, "waypoints": waypoints})
    return {"obstacles": obstacles, "robots": robots}, 2 * abs(corner)
