import ast
import subprocess
import sys

import pytest
from commands import ROOT

import nearfar

BELOW = {"hardware", "topologies", "transport"}
MAY_IMPORT = {"agents": BELOW, "coordinator": BELOW, **dict.fromkeys(BELOW, BELOW)}


def folders_imported(path):
    package = ("nearfar", *path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            base = package[: len(package) + 1 - node.level] if getattr(node, "level", 0) else ()
            name = [*base, *filter(None, (getattr(node, "module", None) or "").split(".")), *alias.name.split(".")]
            if name[0] in ("nearfar", *MAY_IMPORT):
                yield name[1] if base and name[1] in MAY_IMPORT else "nearfar"


@pytest.mark.parametrize("folder", sorted(MAY_IMPORT))
def test_imports_run_downward_only(folder):
    found = {(path.name, other) for path in (ROOT / folder).rglob("*.py") for other in folders_imported(path)}
    assert found
    assert {entry for entry in found if entry[1] not in {folder, *MAY_IMPORT[folder]}} == set()


@pytest.mark.parametrize("module", ["nearfar.agents.process", "nearfar.cli", "nearfar.launch.supervisor"])
def test_agents_and_help_load_no_heavy_library(module):
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True)
    assert not set(loaded.split()) & {"cvxpy", "networkx", "numba", "numpy", "pydantic"}


def test_the_public_api_is_what_we_mean_to_keep():
    assert nearfar.__all__ == ["Barrier", "FilterResult", "InputError", "NearfarError", "RunError", "SafetyFilter"]
    assert all(getattr(nearfar, name) for name in nearfar.__all__)


def test_no_kernel_is_compiled_once_robots_move():
    script = """
import sys, numba
from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation

def compiled():
    modules = [m for name, m in sys.modules.items() if name.startswith("nearfar.coordinator")]
    return {(f.__name__, len(f.signatures)) for m in modules for f in vars(m).values() if numba.extending.is_jitted(f)}

extra = ["arena=[[-2, -2], [2, 2]]", "faults.0={at: 1, shove: 1, by: [0.3, -0.2]}", "duration=21"]
simulation = Simulation(load_mission(sys.argv[1], extra), lambda record, t: None)
before = compiled()
while simulation.step():
    pass
assert before and compiled() == before, compiled() - before
"""
    subprocess.run([sys.executable, "-c", script, ROOT / "examples/paper-bad-network.yaml"], check=True)
