"""The coordinator as a node of the network, for `run` and `simulate` alike. It does no I/O."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from ...transport.recording.ticks import Addressed, Tick
from ...transport.sockets.faults import Outages, Via
from ...transport.wire.batches import States
from ...transport.wire.codec import Codec
from ...transport.wire.messages import NO_PATH, Event, Order, Status
from ..config import Boot, Memory
from ..own_filter.messages import Ask
from ..status.answers import status_of
from ..status.outlook import Outlook
from ..tick import Coordinator
from .radio import Radio


class Node(Coordinator):
    """Under `network.via`, its messages go through a `Radio`, which lives and dies with it."""

    def __init__(
        self,
        boot: Boot,
        via: Via | None,
        codec: Codec,
        save: Callable[[Memory], None] = lambda _: None,
        ask: Ask | None = None,
    ) -> None:
        super().__init__(boot, save, ask)
        self._codec = codec
        self._radio = Radio(via, boot.config, codec) if via else None

    def serve(
        self, now: float, due: float, states: States, undecoded: list[str], orders: list[Order], outages: Outages
    ) -> Tick:
        """The tick that was `due`, on the states that the robots have sent."""
        if not self._radio:
            return self.tick(now, states, orders, undecoded)
        self._radio.outages = outages
        states, corrupt = self._radio.carry_up(states, due)
        return replace(self.tick(now, states, orders, undecoded + corrupt), hops=self._radio.hops)

    def outgoing(self, tick: Tick, due: float) -> list[Addressed]:
        """The messages to hand to the robots after that tick."""
        return self._radio.carry_down(tick, due) if self._radio else tick.outgoing(self._codec)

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
