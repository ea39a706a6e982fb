"""What a run prints as it goes."""

from msgspec.structs import replace
from rich.progress import Progress

from nearfar.cli.terminal import Terminal
from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation


def test_a_robot_is_named_only_once_it_has_been_missing_for_a_while():
    """A coordinator that restarts has no robots for a moment."""
    mission = load_mission({"robots": [{"id": 1, "start": [0, 0]}]})
    simulation = Simulation(mission, lambda record, t: None)
    missing = simulation.status()
    while simulation.start is None:
        simulation.step()
    present = replace(simulation.status(), events=())
    terminal = Terminal(mission, Progress(), keyboard=False)
    said = []
    terminal.log = said.append
    for t, status in ((0, missing), (1, present), (10, missing), (11, present), (20, missing)):
        terminal.show(replace(status, t=t), t)
    assert said == []
    terminal.show(replace(missing, t=24), 24)
    assert said == ["waiting for robot 1"]
