"""A robot's end of `communication`: whom it hears, what they have sent, and what it has yet to send. No I/O."""

import contextlib
import math
from collections import deque
from typing import NamedTuple

from ..transport.wire.codec import Codec, WireError
from ..transport.wire.motion import Vector
from ..transport.wire.packets import Delivery, Letter, Packet

MOST_UNREAD = 10_000  # messages; a controller that is slower than they come loses the oldest


class Peer(NamedTuple):
    """A neighbour, as it was last heard."""

    robot: str
    position: Vector
    velocity: Vector
    weight: float
    age: float


class Mailbox:
    """A controller's thread may take from `inbox` and add to `outbox`."""

    def __init__(self, name: str) -> None:
        self.is_open = False  # something has been delivered
        self.inbox: deque[tuple[str, bytes]] = deque(maxlen=MOST_UNREAD)  # senders, and their encoded values
        self.outbox: deque[tuple[Letter, ...]] = deque()  # the messages of each call that sent any
        self._name = name
        self._weights: dict[str, float] = {}
        self._newest: dict[str, tuple[Packet, float]] = {}  # of each neighbour, and when it was sent

    def receive(self, data: bytes, codec: Codec, now: float) -> None:
        """Just before the tick at `now`. Whatever is corrupt is lost."""
        if not isinstance(delivery := _decoded(data, codec), Delivery):
            return
        self.is_open = True
        self._weights = delivery.weights
        for age, raw in delivery.packets:
            if isinstance(packet := _decoded(raw, codec), Packet):
                self._take(packet, now - age)
        self._newest = {name: self._newest[name] for name in self._weights if name in self._newest}

    def _take(self, packet: Packet, sent: float) -> None:
        self.inbox.extend((packet.robot, value) for to, value in packet.messages if to in (None, self._name))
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


def _decoded(data: bytes, codec: Codec) -> object:
    with contextlib.suppress(WireError):
        return codec.decode(data)
    return None
