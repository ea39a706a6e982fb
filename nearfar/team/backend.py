"""What a `Team` needs of the virtual clock, or of real processes."""

from typing import Any, Protocol

from ..transport.wire.messages import Request, Status, Verb


class Backend(Protocol):
    """It is made with every robot joined. `advance` raises a `RunError` once the run has failed."""

    @property
    def now(self) -> float:
        """The team's time, in s."""

    def submit(self, verb: Verb, **fields: Any) -> None:
        """Never blocks. The order is repeated until a coordinator has it. `fields` are further ones of it."""

    def look(self) -> tuple[Status, bool]:
        """The newest status, and whether that is from after every order."""

    def request(self, requests: dict[str, Request]) -> None:
        """Never blocks. Each is sent at most once, and replaces any for its robot that has yet to be sent."""

    def watch_every_tick(self) -> None:
        """From now on `look` has the status of the coordinator's last tick."""

    def advance(self, seconds: float) -> None: ...

    def step(self) -> None:
        """Advance to the next period."""

    def close(self, interrupted: bool) -> None:
        """End the run, and write its report."""
