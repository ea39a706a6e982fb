from msgspec.structs import replace
from records import first_state

from nearfar.scenario.load import load_mission
from nearfar.transport.batches import States
from nearfar.transport.ticks import Tick
from nearfar.verdict.counts import Counts

STATE = first_state(load_mission({"robots": [{"id": 1, "start": [0, 0]}]}).robots[0])


def test_a_state_counts_once_however_often_and_in_whatever_order_it_comes():
    counts = Counts()
    for seqs in ([5, 5], [7, 6, 5], [], [5 + 256], [7, 5, 8], [10**9, 10**9 - 1, 10**9]):
        counts.watch(Tick(t=0.0, states=States.of(replace(STATE, seq=seq) for seq in seqs)))
    [count] = counts.by_process
    assert (count.heard, count.first, count.seq) == (7, 5, 10**9)
