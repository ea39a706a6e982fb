"""The coordinator's socket: sorts what arrives, and remembers the way back."""

from ..transport.links import OPERATOR, Server
from ..transport.messages import Command, Dismissal, Order, State
from ..transport.wire import VERSION, Codec, ForeignError, Stranger, WireError

MOST_TOLD = 100  # lines printed about callers, so that a flood of them cannot fill a log


class Exchange:
    def __init__(self, server: Server, run: int) -> None:
        self.server = server
        self.codec = Codec(run)
        self.routes: dict[tuple[str, int], bytes] = {}
        self._told: set[str] = set()

    def collect(self, most: int) -> tuple[list[State], list[tuple[bytes, Order]], list[str]]:
        states = []
        orders = []
        undecoded = []
        for route, owner, data in self.server.receive(most):
            try:
                message = self.codec.decode(data)
            except WireError as error:
                undecoded.append(str(error))
                if isinstance(error, ForeignError) and error.sender:
                    self._turn_away(route, error.sender)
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
                if isinstance(message, State | Order) and owner:
                    claimed = message.robot if isinstance(message, State) else OPERATOR
                    self._tell(f"ignored {claimed!r}: it has the key of {owner!r}. Give it its own .secret file.")
        for address, key in self.server.refused:
            self._tell(f"refused a key from {address}: no .public file holds {key}. If it is yours, copy that in.")
        return states, orders, undecoded

    def _turn_away(self, route: bytes, stranger: Stranger) -> None:
        if stranger.version == VERSION:
            fault = "it belongs to another run than the coordinator at that address. Check the address and the port."
        else:
            age = "an older" if stranger.version < VERSION else "a newer"
            fault = (
                f"it is from {age} release of nearfar than the coordinator (message format {stranger.version}, "
                f"not {VERSION}). Install the same release on both machines."
            )
        if stranger.robot:
            self._tell(f"turned away robot {stranger.robot!r}: {fault}")
        else:
            self._tell(f"turned away an operator's command: {fault}")
            fault = f"this command was turned away, so NOTHING was done: {fault}"
        self.server.send(route, stranger.dismissal(fault))

    def _tell(self, line: str) -> None:
        """Each line once, since those who are turned away keep calling."""
        if line not in self._told and len(self._told) < MOST_TOLD:
            self._told.add(line)
            print(line)

    def send(self, message: Command | Dismissal) -> None:
        self.send_bytes(message.robot, message.incarnation, self.codec.encode(message))

    def send_bytes(self, robot: str, incarnation: int, data: bytes) -> None:
        if route := self.routes.get((robot, incarnation)):
            self.server.send(route, data)
