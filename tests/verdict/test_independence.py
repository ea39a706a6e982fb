"""A fault in the planner or the guard must not be able to hide itself from the verdict."""

import subprocess
import sys

import pytest

STEPS = ["reading", "clocks", "attribution", "gaps", "monitor", "statistics"]
IMPORT_ALL = """
import importlib, pkgutil, sys
package = importlib.import_module(sys.argv[1])
for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
    importlib.import_module(module.name)
print(*sys.modules)
"""


def parts_loaded(of, by):
    """The modules and folders directly in one package that are loaded with all the modules of another."""
    loaded = subprocess.check_output([sys.executable, "-c", IMPORT_ALL, by], text=True).split()
    return {name.removeprefix(f"{of}.").split(".")[0] for name in loaded if name.startswith(f"{of}.")}


def test_nothing_of_the_coordinator_is_loaded_but_its_settings():
    """The report and the tables do load the barrier, to show its values. No verdict rests on those."""
    assert parts_loaded(of="nearfar.coordinator", by="nearfar.verdict") == {"config"}


def test_the_geometry_stands_alone():
    assert parts_loaded(of="nearfar.verdict", by="nearfar.verdict.geometry") == {"geometry"}


@pytest.mark.parametrize("step", STEPS[:-1])
def test_a_step_imports_no_later_one(step):
    later = STEPS[STEPS.index(step) + 1 :]
    assert parts_loaded(of="nearfar.verdict", by=f"nearfar.verdict.{step}").isdisjoint(later)
