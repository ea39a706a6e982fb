"""Commands that only read a file and print: check, schema, topology and bridge."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..lines import counted
from ..transport.processes.drafts import write_whole

if TYPE_CHECKING:
    from ..mission import Mission


def mission_from(arguments: Namespace) -> "Mission":
    from ..scenario.load import load_mission

    command = arguments.command + " --stay" * getattr(arguments, "stay", False)
    return load_mission(arguments.scenario, arguments.set, command)


def check(arguments: Namespace) -> None:
    from ..recording import as_yaml
    from ..scenario.explain import explain
    from ..scenario.warnings import warnings

    mission = mission_from(arguments)
    if arguments.expand:
        print(as_yaml(mission.scenario), end="")
    else:
        print(*explain(mission), *(f"warning: {line}" for line in warnings(mission)), sep="\n")


def schema(arguments: Namespace) -> None:
    from ..scenario.schema import Scenario

    print(
        json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema"} | Scenario.model_json_schema(), indent=1)
    )


def topology(arguments: Namespace) -> None:
    from ..topologies.drawing import describe, draw_svg
    from ..topologies.files import read_graphs

    graphs = read_graphs(arguments.file, arguments.format)
    one_needed = arguments.json or arguments.draw
    if arguments.graph is not None and 1 <= arguments.graph <= len(graphs):
        graphs = [graphs[arguments.graph - 1]]
    elif arguments.graph is not None or (one_needed and len(graphs) > 1):
        count = counted(len(graphs), "graph")
        raise InputError(f"{arguments.file}: holds {count}. Choose one with --graph, counting from 1.")
    graph = graphs[0]
    if arguments.draw:
        if arguments.draw.suffix.lower() != ".svg":
            raise InputError(f"{arguments.draw}: the drawing is SVG. Give a name that ends in .svg.")
        write_whole({arguments.draw: draw_svg(graph).encode()})
    if arguments.json:
        print(json.dumps({"nodes": graph.nodes, "edges": graph.edges, "connected": graph.connected}))
        for note in graph.notes:
            print(f"note: {note}", file=sys.stderr)
    else:
        print(*map(describe, graphs), sep="\n\n")


def bridge(arguments: Namespace) -> None:
    from ..hardware import open_link

    print(Path(open_link.__file__).with_name("ros2_bridge.py").read_text("utf-8"), end="")
