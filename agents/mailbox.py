"""A robot's end of `communication`: whom it hears, what they have sent, and what it has yet to send. No I/O."""

import math
from collections import deque
from typing import NamedTuple

from ..transport.wire.codec import Codec, WireError
from ..transport.wire.motion import Vector
from ..transport.wire.packets import Delivery, Packet

MOST_UNREAD = 2000  # packets; a controller that is slower than they come loses the oldest


class Peer(NamedTuple):
    """A neighbour, as it was last heard."""

    robot: str
    position: Vector
    velocity: Vector
    weight: float
    age: float


class Mailbox:
    """A controller's thread may take from `inbox` and add to `outbox`."""

    def __init__(self) -> None:
        self.is_open = False  # something has been delivered
        self.inbox: deque[tuple[str, bytes]] = deque(maxlen=MOST_UNREAD)  # senders, and their packets' messages
        self.outbox: deque[bytes] = deque()  # the messages of each call that sent any
        self._weights: dict[str, float] = {}
        self._newest: dict[str, tuple[Packet, float]] = {}  # of each neighbour, and when it was sent

    def receive(self, data: bytes, codec: Codec, now: float) -> None:
        """Just before the tick at `now`."""
        try:
            delivery = codec.decode(data)
        except WireError:
            return
        if not isinstance(delivery, Delivery):
            return
        self.is_open = True
        self._weights = delivery.weights
        for age, packet in delivery.packets:
            self._take(packet, now - age)
        self._newest = {name: self._newest[name] for name in self._weights if name in self._newest}

    def _take(self, packet: Packet, sent: float) -> None:
        if packet.messages:
            self.inbox.append((packet.robot, packet.messages))
        last, _ = self._newest.get(packet.robot, (packet, 0.0))
        if (packet.incarnation, packet.seq) >= (last.incarnation, last.seq):
            self._newest[packet.robot] = packet, sent

    def neighbours(self, now: float, centre: Vector) -> tuple[Peer, ...]:
        """Nearest first."""
        peers = (
            Peer(name, packet.position, packet.velocity, self._weights[name], now - sent)
            for name, (packet, sent) in self._newest.items()
        )
        return tuple(sorted(peers, key=lambda peer: math.dist(peer.position, centre)))
