"""`communication`: who hears whom, and from when."""

from msgspec import Struct

from ..transport.sockets.faults import Conditions, PathLoss


class Edge(Struct, frozen=True, array_like=True):
    sender: str
    receiver: str
    weight: float = 1.0
    loss: float | None = None  # if set, this and `delay` override `Communication.conditions`
    delay: float | None = None


class Phase(Struct, frozen=True):
    at: float  # s after the team starts
    edges: tuple[Edge, ...] | None  # None for every pair that is in range


class Communication(Struct, frozen=True):
    phases: tuple[Phase, ...]  # in order, and the first is at 0
    range: float | None  # m beyond which an edge carries nothing
    conditions: Conditions  # of each edge
    seed: int
    radio: PathLoss | None = None

    def phase_at(self, t: float) -> Phase:
        return next((phase for phase in reversed(self.phases) if phase.at <= t), self.phases[0])
