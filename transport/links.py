"""ZeroMQ sockets: the coordinator binds a ROUTER, and each robot or operator connects a DEALER."""

import contextlib
import ipaddress
from collections.abc import Callable, Iterator
from socket import gethostbyname

import zmq
from msgspec import Struct
from zmq.utils import z85

from .wire import MAX_STATUS_BYTES

OPERATOR = "@operator"  # the owner of an operator's key; no robot can have this id
_OPTIONS = {
    zmq.LINGER: 0,
    # TCP delivers what it was holding long after a blackout. This drops a connection whose data
    # goes unacknowledged instead, and the short time-outs bring a new one up soon afterwards.
    # ZeroMQ's own heartbeats would too, but with them libzmq 4.3.5 aborts the process when a
    # connection ends while its queue is full.
    zmq.TCP_MAXRT: 600,
    zmq.CONNECT_TIMEOUT: 300,
    zmq.HANDSHAKE_IVL: 1500,
    zmq.RECONNECT_IVL: 50,
    zmq.SNDHWM: 64,
    zmq.RCVHWM: 64,
}
# A peer that sends a longer frame is disconnected. Shorter oversized ones are counted.
_MAX_FRAME = 1 << 20
_READABLE = int(zmq.POLLIN)  # the enum's own `&` is slow


class LinkError(OSError):
    """A socket cannot be set up."""


class Keys(Struct, frozen=True):
    """CURVE keys in Z85: this process's secret one, and the coordinator's public one."""

    secret: str
    coordinator: str


class Endpoint(Struct, frozen=True):
    host: str
    port: int
    run: int = 0  # messages of any other run are dropped
    keys: Keys | None = None

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def _socket(kind: int, endpoint: Endpoint) -> zmq.SyncSocket:
    socket = zmq.Context().socket(kind)
    for option, value in _OPTIONS.items():
        socket.set(option, value)
    socket.ipv6 = ":" in endpoint.host
    return socket


class Client:
    """A robot's or an operator's end. It never blocks, and never queues for an absent peer."""

    def __init__(self, endpoint: Endpoint) -> None:
        socket = _socket(zmq.DEALER, endpoint)
        self.socket = socket
        socket.immediate = True
        socket.maxmsgsize = MAX_STATUS_BYTES
        socket.rcvhwm = 0  # libzmq can also abort if a client reconnects with a full queue
        if endpoint.keys:
            socket.curve_secretkey = endpoint.keys.secret.encode()
            socket.curve_publickey = zmq.curve_public(endpoint.keys.secret.encode())
            socket.curve_serverkey = endpoint.keys.coordinator.encode()
        try:
            socket.connect(f"tcp://{endpoint.address}")
        except zmq.ZMQError as error:
            raise LinkError(f"cannot connect to {endpoint.address} ({error.strerror}). Give HOST:PORT.") from None

    @property
    def problem(self) -> str:
        """The likeliest reason why no answer comes, and its mend."""
        return "check it, the address and --keys"

    def send(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):
            self.socket.send(data, zmq.NOBLOCK)

    def receive(self, most: int = 256) -> list[bytes]:
        arrived: list[bytes] = []
        while len(arrived) < most and int(self.socket.get(zmq.EVENTS)) & _READABLE:
            arrived.append(self.socket.recv())
        return arrived

    def close(self) -> None:
        self.socket.context.destroy(linger=0)


class Server:
    """The coordinator's end. With keys, `owner_of` gives a public key's owner, or None to refuse it."""

    def __init__(self, endpoint: Endpoint, owner_of: Callable[[str], str | None]) -> None:
        socket = _socket(zmq.ROUTER, endpoint)
        self.socket = socket
        socket.maxmsgsize = _MAX_FRAME
        self._owner_of = owner_of
        self._door = None
        if endpoint.keys:
            # CURVE with no authenticator lets in anyone who knows the public key, so the
            # authenticator is bound first and lives as long as the socket.
            self._door = socket.context.socket(zmq.REP)
            self._door.bind("inproc://zeromq.zap.01")
            socket.curve_secretkey = endpoint.keys.secret.encode()
            socket.curve_server = True
        try:
            host = f"[{endpoint.host}]" if socket.ipv6 else gethostbyname(endpoint.host)
            socket.bind(f"tcp://{host}:{endpoint.port}")
        except (zmq.ZMQError, OSError) as error:
            socket.context.destroy(linger=0)
            mend = "End the program that has it, or choose another port."
            if error.errno != zmq.EADDRINUSE:
                mend = "Give an address that this machine has (coordinator.address), and a port above 1023."
            raise LinkError(f"cannot listen on {endpoint.address} ({error.strerror}). {mend}") from None
        self.port = int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def receive(self, most: int) -> Iterator[tuple[bytes, str | None, bytes]]:
        """Up to `most` messages, as (route, owner of its key, bytes). ZeroMQ takes them from
        each peer in turn, so one that floods crowds out no other."""
        self._answer_door()
        for _ in range(most):
            try:
                route = self.socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                return
            frame = self.socket.recv(copy=False)
            while self.socket.get(zmq.RCVMORE):
                self.socket.recv()
            yield route, str(frame.get("User-Id")) if self._door else None, frame.bytes

    def _answer_door(self) -> None:
        for _ in range(64):
            if not self._door or not self._door.poll(0):
                return
            version, request, *_, mechanism, key = self._door.recv_multipart()
            owner = self._owner_of(z85.encode(key).decode()) if mechanism == b"CURVE" else None
            self._door.send_multipart([version, request, b"200" if owner else b"400", b"", (owner or "").encode(), b""])

    def send(self, route: bytes, data: bytes) -> None:
        """A ROUTER drops what it cannot deliver, so this never blocks."""
        self.socket.send(route, zmq.SNDMORE)
        self.socket.send(data)

    def close(self) -> None:
        self.socket.context.destroy(linger=100)
