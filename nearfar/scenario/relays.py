"""Whether a scenario's relays are enough for its waypoints."""

from collections.abc import Iterator

import numpy as np

from ..agents.config import Relay
from ..mission import Mission
from ..transport.wire.messages import too_few_relays

MOST_STAGES = 10  # of waypoints that are tried


def shortage(mission: Mission) -> Iterator[str]:
    """The robots are taken to be at their first waypoints together, then at their second, and so on."""
    robots = mission.robots
    rows = np.flatnonzero([isinstance(robot.controller, Relay) for robot in robots])
    if not len(rows):
        return
    if mission.team.method.planner == "none":
        yield "only the planner places relays, so they will move only when a link pulls them."
        return
    from ..coordinator.guard.selection import Selector
    from ..coordinator.guard.team import team_of  # loads numba
    from ..coordinator.routes.planner import Planner
    from ..coordinator.routes.work import all_at_once

    config = mission.team
    names = list(config.drives)
    team = team_of(list(config.drives.values()), config.constraints.safety_distance)
    relays = Planner(names, team, config, Selector(names, team, config.constraints)).relays
    routes = [(robot.start, *robot.waypoints) for robot in robots]
    starts = np.array([route[0] for route in routes], float)
    stages = np.unique(np.linspace(1, max(map(len, routes)), MOST_STAGES, dtype=int)).tolist()
    ends = (np.array([route[min(stage, len(route) - 1)] for route in routes], float) for stage in stages)
    if relays and (lacking := max(all_at_once(relays.place(rows, starts, each)).lacking for each in ends)):
        yield f"{too_few_relays(len(rows), lacking)}. Add relays, or lengthen connectivity.distance."
