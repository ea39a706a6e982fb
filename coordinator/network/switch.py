"""The coordinator's second socket, for `communication`. It is served in the time that a tick has left."""

import time

from ...transport.sockets.faults import Outages
from ...transport.sockets.links import Server
from .node import Node

PACKETS_PER_ROBOT = 16  # that are read on one tick
# Shares of the time until the next tick, and of a whole period, that reading and sorting packets may take.
# The rest of that time is for sending them.
OF_TIME_LEFT = 0.5
AT_LEAST = 0.05


class Switch:
    def __init__(self, server: Server, node: Node) -> None:
        self._server = server
        self._node = node
        self._routes: dict[str, bytes] = {}

    def serve(self, due: float, left: float, outages: Outages) -> None:
        """After the tick that was `due`, with so many seconds `left` until the next."""
        roster = self._node.roster
        deadline = time.monotonic() + max(OF_TIME_LEFT * left, AT_LEAST * roster.dt)
        assert self._node.medium
        for route, owner, data in self._server.receive(PACKETS_PER_ROBOT * len(roster.registered)):
            if (robot := self._node.medium.hear(data, owner, due)) and robot in roster.registered:
                self._routes[robot] = route
        deliveries = self._node.pass_on(due, outages, lambda: time.monotonic() < deadline)
        self._server.send_all(map(self._routes.get, deliveries), deliveries.values())
