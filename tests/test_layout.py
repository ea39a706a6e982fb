import ast
import importlib.util
import re
import subprocess
import sys

import networkx as nx
import pytest
from commands import ROOT, files_under

import nearfar

BELOW = {"hardware", "topologies", "transport"}
MAY_IMPORT = {"agents": BELOW, "coordinator": BELOW, **dict.fromkeys(BELOW, BELOW)}


def module_of(path):
    parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part not in ("nearfar", "__init__")]
    return ".".join(["nearfar", *parts])


SOURCES = {
    module_of(path): path
    for top in ("nearfar", *MAY_IMPORT)
    for path in files_under(ROOT / top)
    if path.suffix == ".py"
}
TREES = {module: ast.parse(path.read_text()) for module, path in SOURCES.items()}


def imported_by(module):
    """Our own modules, wherever in the file they are imported."""
    package = module if SOURCES[module].stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            assert not any(alias.name.split(".")[0] in ("nearfar", *MAY_IMPORT) for alias in node.names), module
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            assert base.split(".")[0] not in MAY_IMPORT, module
            if base in SOURCES:
                yield from (name if (name := f"{base}.{alias.name}") in SOURCES else base for alias in node.names)


IMPORTS = nx.DiGraph((module, other) for module in SOURCES for other in imported_by(module))


def reached_from(package):
    own = [module for module in IMPORTS if f"{module}.".startswith(f"{package}.")]
    assert own
    return set().union(*(nx.descendants(IMPORTS, module) for module in own))


@pytest.mark.parametrize("folder", sorted(MAY_IMPORT))
def test_imports_run_downward_only(folder):
    allowed = tuple(f"nearfar.{name}." for name in (folder, "errors", *MAY_IMPORT[folder]))
    assert [module for module in reached_from(f"nearfar.{folder}") if not f"{module}.".startswith(allowed)] == []


def test_no_import_runs_in_a_circle():
    assert list(nx.simple_cycles(IMPORTS)) == []


METHOD = (ROOT / "docs/method/guard.md").read_text()
CORE_TABLE = re.findall(r"(?m)^\|.*\|(.*)\| ([\d,]+) \|$", METHOD.split("### The safety core")[1].split("\n#")[0])


def files_in(cell):
    paths = [ROOT / name for name in re.findall(r"`(.+?)`", cell)]
    return [file for path in paths for file in (path.glob("*.py") if path.is_dir() else [path])]


CORE = [file for cell, _ in CORE_TABLE for file in files_in(cell)]


def test_the_safety_core_imports_nothing_that_the_method_does_not_list():
    core = set(map(module_of, CORE))
    assert {"nearfar.coordinator.guard.verify", "nearfar.agents.safety_layer"} < core
    assert [(module, other) for module, other in IMPORTS.edges if module in core and other not in core] == []


def test_the_method_gives_the_lines_of_the_core():
    stated = [int(lines.replace(",", "")) for _, lines in CORE_TABLE]
    counted = [sum(file.read_text().count("\n") for file in files_in(cell) or CORE) for cell, _ in CORE_TABLE]
    assert stated == pytest.approx(counted, abs=10)


def test_each_lemma_points_to_functions_of_the_core():
    lemmas = re.findall(r"(?s)\*\*Lemma (\d+)\.(.*?)\n\n", METHOD)
    assert [int(number) for number, _ in lemmas] == list(range(1, 18))
    for number, text in lemmas:
        pointers = re.findall(r"`(\w+)` in `(.+?)`", text)
        assert pointers
        for name, file in pointers:
            assert ROOT / file in CORE or number in ("13", "14", "15")  # those are of a robot's tracking loop
            assert f"def {name}(" in (ROOT / file).read_text()


@pytest.mark.parametrize(("part", "may_use"), [("mapf", {"clearance", "work"}), ("local", set())])
def test_the_solver_and_the_local_tactics_stand_apart_from_the_rest_of_routes(part, may_use):
    routes = "nearfar.coordinator.routes."
    reached = {module.split(".")[3] for module in reached_from(routes + part) if module.startswith(routes)}
    assert reached - {part} == may_use


@pytest.mark.parametrize("folder", sorted(MAY_IMPORT))
def test_an_editor_finds_each_folder_inside_nearfar(folder):
    assert (ROOT / "nearfar" / folder).resolve() == ROOT / folder


def test_one_line_makes_one_assignment_unless_it_swaps():
    def names(node):
        return sorted(ast.unparse(part).lstrip("-") for part in node.elts)

    def is_several(node):
        first = node.targets[0]
        paired = isinstance(first, ast.Tuple) and isinstance(node.value, ast.Tuple)
        return len(node.targets) > 1 or (paired and names(first) != names(node.value))

    nodes = ((module, node) for module, tree in TREES.items() for node in ast.walk(tree))
    assert [(module, node.lineno) for module, node in nodes if isinstance(node, ast.Assign) and is_several(node)] == []


@pytest.mark.parametrize("module", ["nearfar.agents.process", "nearfar.cli", "nearfar.launch.supervisor"])
def test_agents_and_help_load_no_heavy_library(module):
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True)
    assert not set(loaded.split()) & {"cvxpy", "networkx", "numba", "numpy", "pydantic"}


def test_the_public_api_is_what_we_mean_to_keep():
    errors = {"InputError", "NearfarError", "RunError"}
    filters = {"Barrier", "FilterResult", "SafetyFilter", "UnicycleFilter", "VelocityFilter"}
    assert set(nearfar.__all__) == errors | filters | {"Team", "start", "Run", "load"}
    assert all(getattr(nearfar, name) for name in nearfar.__all__)


@pytest.mark.parametrize(
    ("example", "settings"),
    [
        (
            "paper-bad-network",
            [
                *("obstacles=[{center: [0, 0.3], radius: 0.05}]", "arena=[[-2, -2], [2, 2]]", "duration=21"),
                *("faults.0={at: 1, shove: 1, by: [0.3, -0.2]}", "faults.2={at: 10, for: 3, freeze: 3}"),
            ],
        ),
        (
            "objectives-watch",
            ["objectives.go={rule: 2 in dock, active: false}", "changes=[{at: 1, require: go}]", "duration=3"],
        ),
        ("relays", ["connectivity.rule=biconnected", "duration=5", "faults=[{at: 1, shove: a, by: [0, 0.8]}]"]),
    ],
)
def test_no_kernel_is_compiled_once_robots_move(example, settings):
    script = """
import sys, numba
from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation

def compiled():
    modules = [m for name, m in sys.modules.items() if name.startswith("nearfar.coordinator")]
    return {(f.__name__, len(f.signatures)) for m in modules for f in vars(m).values() if numba.extending.is_jitted(f)}

simulation = Simulation(load_mission(sys.argv[1], sys.argv[2:]), lambda record, t: None)
before = compiled()
while simulation.step():
    pass
assert before and compiled() == before, compiled() - before
"""
    subprocess.run([sys.executable, "-c", script, ROOT / f"examples/{example}.yaml", *settings], check=True)
