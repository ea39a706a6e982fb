"""The coordinator's socket: sorts what arrives, and remembers the way back."""

from ..transport.links import OPERATOR, Server
from ..transport.messages import Command, Dismissal, Order, State
from ..transport.wire import Codec, WireError


class Exchange:
    def __init__(self, server: Server, run: int) -> None:
        self.server = server
        self.codec = Codec(run)
        self.routes: dict[tuple[str, int], bytes] = {}

    def collect(self, most: int) -> tuple[list[State], list[tuple[bytes, Order]], list[str]]:
        states = []
        orders = []
        undecoded = []
        for route, owner, data in self.server.receive(most):
            try:
                message = self.codec.decode(data)
            except WireError as error:
                undecoded.append(str(error))
                continue
            if isinstance(message, State) and owner in (None, message.robot):
                states.append(message)
                self.routes.pop((message.robot, message.incarnation), None)
                self.routes[message.robot, message.incarnation] = route
                if len(self.routes) > 2 * most:
                    del self.routes[next(iter(self.routes))]
            elif isinstance(message, Order) and owner in (None, OPERATOR):
                orders.append((route, message))
            else:
                undecoded.append("not its to send")
        return states, orders, undecoded

    def send(self, message: Command | Dismissal) -> None:
        if route := self.routes.get((message.robot, message.incarnation)):
            self.server.send(route, self.codec.encode(message))
