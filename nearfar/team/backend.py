"""What a `Team` needs of the virtual clock, or of real processes."""

from typing import Any, Protocol

from ..transport.wire.messages import Status, Verb


class Backend(Protocol):
    """It is made with every robot joined. `advance` raises a `RunError` once the run has failed."""

    @property
    def now(self) -> float:
        """The team's time, in s."""

    def submit(self, verb: Verb, **fields: Any) -> None:
        """Never blocks. The order is repeated until a coordinator has it. `fields` are further ones of it."""

    def look(self) -> tuple[Status, bool]:
        """The newest status, and whether that is from after every order."""

    def advance(self, seconds: float) -> None: ...

    def close(self, interrupted: bool) -> None:
        """End the run, and write its report."""
