"""A stream of tokens that keeps the builder's line current, for GML and DOT."""

import re
from typing import NoReturn

from .topology import Builder, quote


class Tokens:
    """`kind` is the name of the pattern's group that matched `text`, and "end" after the last token."""

    def __init__(self, source: str, pattern: re.Pattern[str], out: Builder) -> None:
        self.source = source
        self.pattern = pattern
        self.out = out
        self.kind = ""
        self.text = ""
        self.start = 0
        self.end = 0
        self.line = 1
        self.take()

    def take(self) -> str:
        """The current token's text. Moves on to the next."""
        text = self.text
        self.out.line = self.line
        match = self.pattern.match(self.source, self.end)
        assert match is not None  # both patterns match any character, and the end
        self.kind = str(match.lastgroup)
        start, self.end = match.span(self.kind)
        self.line += self.source.count("\n", self.start, start)
        self.start = start
        self.text = match[self.kind]
        return text

    def accept(self, *texts: str) -> str:
        return self.take() if self.text.lower() in texts else ""

    def expect(self, text: str) -> None:
        if not self.accept(text):
            self.fail(repr(text))

    def fail(self, expected: str) -> NoReturn:
        found = "the end of the file" if self.kind == "end" else quote(self.text)
        mend = "Correct it, or look above for an unclosed quote or bracket."
        self.out.fail(f"expected {expected}, but found {found}. {mend}", self.line)
