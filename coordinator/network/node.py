"""The coordinator as a node of the network, for `run` and `simulate` alike. It does no I/O."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from ...topologies.communication import Communication
from ...transport.recording.ticks import Addressed, Tick
from ...transport.sockets.faults import Outages, Via
from ...transport.sockets.traces import Traces
from ...transport.wire.batches import States
from ...transport.wire.codec import Codec
from ...transport.wire.messages import NO_PATH, Event, Order, Status
from ..config import Boot, Memory
from ..own_filter.messages import Ask
from ..status.answers import status_of
from ..status.outlook import Outlook
from ..tick import Coordinator
from .medium import Medium
from .radio import Radio

OVERLOADED = (
    "the coordinator cannot keep up with `communication`, and loses messages. Send less, or use fewer edges or a "
    "lower rate"
)


class Node(Coordinator):
    """Under `network.via`, its messages go through a `Radio`, which lives and dies with it. So does the
    `Medium` that carries the robots' packets to each other under `communication`."""

    def __init__(
        self,
        boot: Boot,
        via: Via | None,
        codec: Codec,
        save: Callable[[Memory], None] = lambda _: None,
        ask: Ask | None = None,
        communication: Communication | None = None,
        traces: Traces | None = None,
    ) -> None:
        super().__init__(boot, save, ask)
        self._codec = codec
        self._radio = Radio(via, traces or {}, boot.config, codec) if via else None
        self.medium = None
        if communication:
            self.medium = Medium(communication, traces or {}, boot.config.constraints.shapes, self.roster.dt, codec.run)

    def serve(
        self, now: float, due: float, states: States, undecoded: list[str], orders: list[Order], outages: Outages
    ) -> Tick:
        """The tick that was `due`, on the states that the robots have sent."""
        if not self._radio:
            return self.tick(now, states, orders, undecoded)
        self._radio.outages = outages
        if (started := self.roster.started) is not None:
            self._radio.start = started - self.roster.dt / 2 if outages.start is None else outages.start
        states, corrupt = self._radio.carry_up(states, due)
        return replace(self.tick(now, states, orders, undecoded + corrupt), hops=self._radio.hops)

    def outgoing(self, tick: Tick, due: float) -> list[Addressed]:
        """The messages to hand to the robots after that tick."""
        return self._radio.carry_down(tick, due) if self._radio else tick.outgoing(self._codec)

    def pass_on(self, due: float, outages: Outages, has_time: Callable[[], bool]) -> dict[str, bytes]:
        """After a tick: the deliveries of the packets that the medium has heard, by robot."""
        medium = self.medium
        assert medium
        overloaded = medium.overloaded
        try:
            deliveries = medium.serve(due, self.roster.started, self.roster.members(), outages, has_time)
        except Exception as error:
            self.stages.observer.note_failure(error, "robots' messages to each other are lost")
            return {}
        if medium.overloaded and not overloaded:
            self.core.journal.note("overload", None, OVERLOADED)
        return deliveries

    def status(self, order: int = 0, notices: Sequence[Event] = ()) -> Status:
        status = status_of(self, order, notices)
        if not self._radio:
            return status
        hops = self._radio.hops
        return replace(status, robots=tuple(replace(robot, hops=hops.get(robot.robot)) for robot in status.robots))

    def outlook(self) -> Outlook:
        hops = self._radio.hops if self._radio else {}
        return Outlook(
            settled=self.stages.settled,
            silent=self.stages.observer.silent(),
            missing=set() if self.core.may_grant else set(self.roster.missing()),
            out_of_touch={name for name in hops if hops[name] == NO_PATH},
        )
