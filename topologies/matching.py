"""Which robot each node of a graph stands for."""

import json
import re
from collections.abc import Mapping, Sequence

from ..errors import InputError
from .files.topology import Topology, canonical, quote

_SHARED = "That mapping applies to every graph file, so if they differ, name the nodes in the file instead."
_SHOWN = 40  # entries of a suggested mapping; a longer one is better made by a script


def match_robots(
    topology: Topology, robots: Sequence[str], mapping: Mapping[str, str] | None = None, section: str = "connectivity"
) -> list[tuple[int, int]]:
    """The graph's edges as indices into `robots`. Every node needs a robot of its own, but not the reverse.

    Nodes match by id or else all by label. `mapping` takes a node's id or label to a robot, and
    "id:3" or "label:3" says which. Keys that name no node are left for the scenario's other graphs.
    `section` is the scenario's key under which the mapping belongs.
    """
    index = {canonical(robot): i for i, robot in enumerate(robots)} | {str(r): i for i, r in enumerate(robots)}
    given = {_key(key): str(robot) for key, robot in (mapping or {}).items()}
    for key, robot in given.items():
        if canonical(robot) not in index:
            raise InputError(
                f"{topology.source}: {section}.nodes maps {quote(key)} to {quote(robot)}, which is no "
                f"robot. Use one of {_some(robots)}."
            )
    readings = [_reading(topology, given, by_label) for by_label in (False, True)]
    # A reading that passes over part of the mapping is not the one that was meant.
    most = max(used for _, used in readings)
    candidates = [
        [index.get(name, index.get(canonical(name), -1)) for name in names] for names, used in readings if used == most
    ]
    fits = [found for found in candidates if -1 not in found and len(set(found)) == len(found)]
    if not fits:
        closest = max(candidates, key=lambda found: len(set(found) - {-1}))
        raise InputError(f"{topology.source}: {_mismatch(topology, robots, closest, section)}")
    if len(candidates) == 2 and candidates[1] not in fits:
        # Labels that name other robots than the ids do are a mistake, or count from another base.
        for node, as_id, as_label in zip(topology.nodes, *candidates, strict=True):
            if as_label not in (-1, as_id):
                raise InputError(
                    f"{topology.source}: node {quote(node)} is labelled as robot {quote(robots[as_label])}, "
                    "but not every label names a robot of its own. Correct the labels, or write "
                    f"`{_mapping(topology, [robots[i] for i in fits[0]])}` under {section} to go by id."
                )
    place = {node: i for i, node in enumerate(topology.nodes)}
    edges = [[(found[place[a]], found[place[b]]) for a, b in topology.edges] for found in fits]
    if set(map(frozenset, edges[0])) != set(map(frozenset, edges[-1])):
        by_id, by_label = (_mapping(topology, [robots[i] for i in found]) for found in fits)
        raise InputError(
            f"{topology.source}: both the nodes' ids and their labels fit, and they give different graphs. "
            f"Under {section}, write `{by_id}` to go by id, or `{by_label}` to go by label."
        )
    return edges[0]


def _key(key: object) -> str:
    kind, colon, name = str(key).partition(":")
    return f"{kind}:{canonical(name)}" if colon and kind in ("id", "label") else canonical(key)


def _reading(topology: Topology, given: Mapping[str, str], by_label: bool) -> tuple[list[str], int]:
    """Each node's robot if nodes match by id, or by label; and how many keys of the mapping that uses."""
    pairs = [(node, topology.labels.get(node, node)) for node in topology.nodes]
    own = {canonical(pair[by_label]) for pair in pairs}
    names = []
    used = set()
    for pair in pairs:
        both = [canonical(name) for name in pair]
        keys = [f"id:{both[0]}", f"label:{both[1]}", both[by_label], *(n for n in both if n not in own)]
        key = next((key for key in keys if key in given), None)
        names.append(pair[by_label] if key is None else given[key])
        used.add(key)
    return names, len(used - {None})


def _mismatch(topology: Topology, robots: Sequence[str], found: list[int], section: str) -> str:
    nodes = topology.nodes
    if len(nodes) > len(robots):
        return f"the graph has {len(nodes)} nodes, but the team has {len(robots)} robots. Remove some nodes."
    lost = [node for node, i in zip(nodes, found, strict=True) if i < 0]
    if lost:
        shown = [topology.title(node) for node in lost]
        cause = f"no robot matches node {_some(shown)}; the robots are {_some(robots)}"
    else:
        owners = {i: node for node, i in zip(nodes, found, strict=True)}
        node, i = next((node, i) for node, i in zip(nodes, found, strict=True) if owners[i] != node)
        cause = f"nodes {quote(node)} and {quote(owners[i])} both stand for robot {quote(robots[i])}"
    known = {canonical(robot): robot for robot in robots}
    for names in (nodes, [topology.labels.get(node, node) for node in nodes]):
        numbers = [int(name) for name in map(canonical, names) if re.fullmatch("[0-9]{1,18}", name)]
        for step, bases in ((1, "0 and the robots from 1"), (-1, "1 and the robots from 0")):
            shifted = [known[str(n + step)] for n in numbers if str(n + step) in known]
            if len(set(shifted)) == len(nodes):
                mend = _mapping(topology, shifted)
                return f"{cause}. If the file counts from {bases}, write `{mend}` under {section}. {_SHARED}"
    taken = set(found)
    spare = (robot for i, robot in enumerate(robots) if i not in taken)
    first = {i: position for position, i in reversed(list(enumerate(found))) if i >= 0}
    example = [robots[i] if first.get(i) == position else next(spare) for position, i in enumerate(found)]
    return f"{cause}. Say which is which under {section}, for example `{_mapping(topology, example)}`. {_SHARED}"


def _mapping(topology: Topology, robots: Sequence[str]) -> str:
    """The YAML that gives the nodes these robots, in order."""
    labels = {canonical(label) for node, label in topology.labels.items() if canonical(label) != canonical(node)}
    prefix = "id:" if labels.intersection(map(canonical, topology.nodes)) else ""
    pairs = [f"{_yaml(prefix + n)}: {_yaml(r)}" for n, r in zip(topology.nodes[:_SHOWN], robots, strict=False)]
    return f"nodes: {{{', '.join(pairs)}{', ...' if len(robots) > _SHOWN else ''}}}"


def _yaml(name: str) -> str:
    return name if re.fullmatch("0|[1-9][0-9]*", name) else json.dumps(name, ensure_ascii=False)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
