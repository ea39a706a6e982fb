"""An operator's connection to a coordinator: its status, and orders that are repeated until answered."""

import contextlib
import math
import re
import secrets
import time
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from ..errors import InputError, RunError
from ..transport.sockets.keys import read_keys, write_secret
from ..transport.sockets.links import Client, Endpoint, LinkError
from ..transport.sockets.names import is_ip_address
from ..transport.wire.codec import MAX_STATUS_BYTES, Codec, WireError
from ..transport.wire.messages import Dismissal, Order, Status, Verb

PORT = 5755  # of a coordinator started by hand
ASK_PERIOD = 0.1  # s
# s for each robot, and at most, between two looks at a large team, whose status takes its coordinator long to write.
LOOK_PERIOD_EACH = 0.001
LONGEST_LOOK_PERIOD = 0.5
DISMISSAL_TIME = 1.0  # s for which being turned away explains a silence; it is repeated with each ask
SLOW_TRIPS = 7  # round trips that an order may take beyond its time-out: five to connect, its own, and one spare
CONTACT = "contact.json"  # in the folder of a run that is going on
WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "::1"}  # addresses that mean "every interface", each with its loopback


class Operator:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.link = Client(endpoint)
        self.codec = Codec(endpoint.run, MAX_STATUS_BYTES)
        self.pending: list[Order] = []
        self.every_tick = False  # it asks again as soon as it is told of a new tick
        self.stops = 0  # as last heard
        self._epoch = 0  # of the coordinator that told of them
        self._last_change = 0  # of the objectives, as last heard
        self._asked = -math.inf
        self._told_at = -math.inf  # the coordinator's time in its last answer
        self._look_period = ASK_PERIOD
        self._dismissal = ""  # why it was last turned away
        self._dismissed = -math.inf

    @property
    def problem(self) -> str:
        """Why no answer comes, and its mend."""
        address = self.endpoint.address
        if time.monotonic() < self._dismissed + DISMISSAL_TIME:
            return f"{address}: {self._dismissal}"
        return f"no coordinator answered at {address}: {self.link.problem}"

    def submit(self, verb: Verb, robot: str | None = None, **fields: Any) -> Order:
        """A resume lifts only the stop that was last heard of. `fields` are further ones of the order."""
        order = Order(
            id=secrets.randbits(61) + 1, verb=verb, robot=robot, stops=self.stops, epoch=self._epoch, **fields
        )
        self.enqueue(order)
        return order

    def enqueue(self, order: Order) -> None:
        """Orders go one at a time, and a stop goes first. A change follows the last that was given or heard of."""
        if order.verb == "change":
            earlier = [each.id for each in self.pending if each.verb == "change"]
            order = replace(order, follows=earlier[-1] if earlier else self._last_change)
        self.pending.insert(0 if order.verb == "stop" else len(self.pending), order)
        self._asked = -math.inf

    def poll(self, wait: float) -> list[Status]:
        if time.monotonic() > self._asked + (ASK_PERIOD if self.pending or self.every_tick else self._look_period):
            self.link.send(self.codec.encode(self.pending[0] if self.pending else Order(0, "status")))
            self._asked = time.monotonic()
        self.link.wait(wait)
        answers = []
        for data in self.link.receive():
            with contextlib.suppress(WireError):
                match self.codec.decode(data):
                    case Status() as status:
                        answers.append(status)
                        self.pending = [order for order in self.pending if order.id != status.order]
                        if self.every_tick and status.t != self._told_at:
                            self._asked = -math.inf
                        self._told_at = status.t
                        self.stops = status.stops
                        self._epoch = status.epoch
                        self._last_change = status.objectives.order
                        period = min(LOOK_PERIOD_EACH * len(status.robots), LONGEST_LOOK_PERIOD)
                        self._look_period = max(period, ASK_PERIOD)
                    case Dismissal(fault=fault):
                        self._dismissal = fault
                        self._dismissed = time.monotonic()
        return answers

    def order(self, verb: Verb, robot: str | None, timeout: float, **fields: Any) -> Status:
        """Give an order and wait for its answer. The time-out starts again when the coordinator is
        first heard, since it may hold an order back."""
        if verb in ("resume", "change"):
            self.order("status", None, timeout)
        order = self.submit(verb, robot, **fields)
        since = time.monotonic()
        heard = False
        while time.monotonic() < since + timeout + SLOW_TRIPS * self.link.round_trip:
            answers = self.poll(ASK_PERIOD)
            for status in answers:
                if status.order == order.id and status.refusal:
                    raise InputError(status.refusal)
                if status.order == order.id:
                    return status
            if self._dismissed > since:
                raise RunError(self.problem)
            if answers and not heard:
                heard = True
                since = time.monotonic()
        if heard:
            raise RunError(
                f"the coordinator at {self.endpoint.address} answered, but did not confirm the order within "
                f"{timeout:g} s, so NOTHING was confirmed. Check that it still runs, and give the order again."
            )
        raise RunError(f"NOTHING was confirmed within {timeout:g} s, since {self.problem}")

    def close(self) -> None:
        self.link.close()


def endpoint_for(address: str, owner: str, keys: Path | None, unencrypted: bool) -> Endpoint:
    host, colon, port = address.rpartition(":")
    if not colon or address.endswith("]") or (is_ip_address(address) and not is_ip_address(host)):
        host = address
        port = str(PORT)
    host = host.strip("[]")
    if not ((is_ip_address(host) or re.fullmatch(r"[\w.-]+", host)) and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"{address} is not an address. Write HOST:PORT, as in 127.0.0.1:{PORT}.")
    try:
        endpoint = Endpoint(host=host, port=int(port), keys=read_keys(keys, owner) if keys else None)
    except LinkError as error:
        raise InputError(str(error)) from None
    if not (endpoint.on_loopback or keys or unencrypted):
        raise InputError(
            f"{address} is not on loopback, so anyone on the network could drive the robots. "
            "Give --keys (see `nearfar keys`), or --open to run without them."
        )
    return endpoint


def leave_contact(folder: Path, endpoint: Endpoint) -> None:
    """Write down how to reach a coordinator, for `nearfar stop DIR`. It may hold a secret key."""
    (folder / CONTACT).unlink(missing_ok=True)
    write_secret(folder / CONTACT, msgspec.json.encode(endpoint).decode())


def read_contact(folder: Path) -> Endpoint:
    try:
        return msgspec.json.decode((folder / CONTACT).read_bytes(), type=Endpoint)
    except (OSError, msgspec.DecodeError):
        raise InputError(f"{folder}: no run of yours is going on there. Give its --out folder, or --connect.") from None
