"""Builds each link's conditions from a scenario's `network`."""

import textwrap

import numpy as np

from ..coordinator.config import Constraints
from ..lines import robots_named
from ..transport.sockets.faults import Conditions, PathLoss, Via
from ..transport.sockets.traces import TraceChoice
from ..verdict.geometry import link_range
from .document import Document
from .network_schema import Direction, Network, RadioKeys
from .schema import Scenario


def conditions_of(team: Network, own: Network, direction: str) -> Conditions:
    """A robot's own settings override the team's, and those for one direction override those for both."""
    return conditions_of_layers([team, getattr(team, direction), own, getattr(own, direction)])


def conditions_of_layers(layers: list[Direction]) -> Conditions:
    """Later ones override earlier ones."""
    fields = Conditions.__struct_fields__
    given = {f: value for layer in layers for f in fields if (value := getattr(layer, f)) is not None}
    if trace := given.get("trace"):
        given["trace"] = TraceChoice(trace.key, trace.offset)
    return Conditions(**given)


def radio_of(keys: RadioKeys | None) -> PathLoss | None:
    return PathLoss(**keys.model_dump()) if keys else None


def via_of(scenario: Scenario, constraints: Constraints, document: Document) -> Via | None:
    team = scenario.network
    if team.via is None:
        if team.radio:
            mend = "Add `via` with the station or the robot at which the coordinator sits."
            document.fail(["network", "radio"], f"a radio link needs a place for each of its ends. {mend}")
        return None
    radio = radio_of(team.radio)
    key = ["network", "via"]
    if not (scenario.connectivity or constraints.shortest_link or radio):
        mend = "Add `connectivity: {rule: connected}`, or remove `via`."
        document.fail(key, f"network.via sends messages over the links of `connectivity`, and there is none. {mend}")
    starts = {robot.id: (robot.start[0], robot.start[1]) for robot in scenario.robots}
    if team.via not in starts and team.via not in constraints.stations:
        known = textwrap.shorten(", ".join([*constraints.stations, *starts]), 80)
        document.fail(key, f"network.via is {team.via}, which is neither a station nor a robot. Use one of {known}.")
    hops = hops_between(team.via, starts, constraints, radio)
    if apart := [name for name in starts if name not in hops]:
        who = robots_named(apart, 80)
        cause = f"no path of links leads from {team.via} to {who} at the start, so the team could never join"
        document.fail(key, f"{cause}. Start them closer, or add a station between.")

    def both_ways(own: Network) -> tuple[Conditions, Conditions]:
        return conditions_of(team, own, "up"), conditions_of(team, own, "down")

    up, down = both_ways(Network())
    own = {robot.id: figures for robot in scenario.robots if (figures := both_ways(robot.network)) != (up, down)}
    return Via(node=team.via, seed=scenario.seed, up=up, down=down, own=own, radio=radio)


def hops_between(
    node: str, robots: dict[str, tuple[float, float]], constraints: Constraints, radio: PathLoss | None
) -> dict[str, int]:
    """The hops from a node to each of the robots at these places that it has a path to."""
    names = link_range.node_names(list(robots), constraints)
    places = np.array([*robots.values(), *constraints.stations.values()], float)
    root = np.array(names) == node
    if radio:
        from ..coordinator.network.fading import Fading  # loads numba
        from ..coordinator.network.hops import RadioGraph

        following = RadioGraph(Fading(radio, constraints.shapes)).next_hops(places, root, np.ones(len(names), bool))
        linked = np.arange(len(names))[:, None] == following
    else:
        linked = link_range.adjacency(places, constraints)
    hops = np.where(root, 0, -1)
    while (fresh := linked[hops == hops.max()].any(axis=0) & (hops < 0)).any():
        hops[fresh] = hops.max() + 1
    return {name: count for name, count in zip(robots, hops.tolist(), strict=False) if count >= 0}
