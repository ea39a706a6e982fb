"""The coordinator's longest tick, by the processor's time, when the planner is given most to do at once."""

import gc
import time

from journeys import FAR_ORDERS, LARGE_FLOOR

from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation
from nearfar.transport.wire.messages import Order

from .table import header, row

SECONDS = 8  # of each run; the order comes half way


def longest_ticks(scenario, order):
    """Before the order, and from then on. A run is the same each time, so each tick counts at the least of three."""
    runs = [ticks_of(scenario, order) for _ in range(3)]
    ticks = [1000 * min(times) for times in zip(*runs, strict=True)]
    return max(ticks[: len(ticks) // 2]), max(ticks[len(ticks) // 2 :])


def ticks_of(scenario, order):
    mission = load_mission(scenario)
    simulation = Simulation(mission, lambda record, t: None)
    tick = simulation.coordinator.tick
    ticks = []

    def timed(*arguments):
        began = time.thread_time()
        record = tick(*arguments)
        ticks.append(time.thread_time() - began)
        return record

    simulation.coordinator.tick = timed
    gc.freeze()  # as the coordinator's process does
    for _ in range(round(SECONDS / 2 / mission.dt)):
        simulation.step()
    simulation.submit(order)
    for _ in range(round(SECONDS / 2 / mission.dt)):
        simulation.step()
    assert not simulation.coordinator.core.orders.answers[order.id].refusal
    return ticks


def main():
    header("case", "longest tick before the order, ms", "after it, ms")
    for name, (scenario, goals) in FAR_ORDERS.items():
        row(f"goto, {name}", *longest_ticks(scenario, Order(id=1, verb="goto", goals=goals)))
    row("goto, large floor", *longest_ticks(LARGE_FLOOR, Order(id=1, verb="goto", goals={"1": ((-53, -53),)})))
    dying = LARGE_FLOOR | {"faults": [{"at": 0.5, "kill": 2}]}
    row("a death and `remove`, large floor", *longest_ticks(dying, Order(id=1, verb="remove", robot="2")))
