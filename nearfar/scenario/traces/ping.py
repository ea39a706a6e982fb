"""The output of `ping` on Linux, macOS or BusyBox. A request whose number no reply has was lost."""

import itertools
import math
import re
import statistics

from .samples import Samples, TraceFile

WRAP = 65_536  # of the requests' numbers
_NUMBER = re.compile(r"\b(?:icmp_[sr]eq|seq)[= ](\d{1,10})\b")
_ROUND_TRIP = re.compile(r"=(\d{1,9}(?:[.,]\d+)?) ?ms\b")
_STAMP = re.compile(r"\s*\[(\d{1,12}[.,]\d+)\]")
_HEADER = re.compile(r"\s*PING6?[ (]")
_SENT = re.compile(r"\s*(\d{1,10}) packets transmitted")
_TOOK = re.compile(r"\btime (\d{1,12})ms")
_FROM_ZERO = re.compile(r"Request timeout|: \d+ data bytes|round-trip")  # only those that count from 0 write these
_WINDOWS = re.compile(r"\d ?ms TTL=")


def is_log(text: str) -> bool:
    return bool(_NUMBER.search(text, 0, 1 << 16) or _HEADER.match(text) or _WINDOWS.search(text, 0, 1 << 16))


def read(file: TraceFile) -> Samples:
    replies: dict[int, float] = {}  # by number, which counts on past WRAP
    sent_at: dict[int, float] = {}  # under `ping -D`
    numbers: list[int] = []
    for line, text in enumerate(file.lines, 1):
        if _HEADER.match(text) and numbers:
            file.fail(line, "a second log of ping begins here. Keep one in each file.")
        if _WINDOWS.search(text):
            file.fail(line, "Windows' ping does not number its requests. Use that of WSL, or a CSV of t,round_trip.")
        if not (found := _NUMBER.search(text)):
            continue
        number = int(found[1])
        numbers.append(number + WRAP * round((numbers[-1] - number) / WRAP) if numbers else number)
        if (trip := _ROUND_TRIP.search(text, found.end())) and numbers[-1] not in replies:  # or it is a duplicate
            replies[numbers[-1]] = _decimal(trip[1]) / 1000
            if stamp := _STAMP.match(text):
                sent_at[numbers[-1]] = _decimal(stamp[1]) - replies[numbers[-1]]
    if not replies:
        file.fail(0, "has no reply with a time. Check that the robot answers ping, and do not give ping -q or -f.")
    requests = _requests(file, numbers)
    period = _period(file, sent_at, len(requests))
    return [(k * period, replies.get(number, math.nan)) for k, number in enumerate(requests)]


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


def _requests(file: TraceFile, numbers: list[int]) -> range:
    """The header and the summary, if the log has them, tell of requests that were lost at either end."""
    ends = [*file.lines[:5], *file.lines[-8:]]
    first = min(numbers)
    last = max(numbers)
    if any(map(_HEADER.match, ends)):
        first = min(first, 0 if any(map(_FROM_ZERO.search, ends)) else 1)
        last = max([last, *(first + int(sent[1]) - 1 for text in ends if (sent := _SENT.match(text)))])
    file.check_length(last - first)
    return range(first, last + 1)


def _period(file: TraceFile, sent_at: dict[int, float], count: int) -> float:
    if file.keys.period:
        return file.keys.period
    steps = [
        (t - before) / (number - its) for (its, before), (number, t) in itertools.pairwise(sorted(sent_at.items()))
    ]
    if steps and statistics.median(steps) > 0:
        return statistics.median(steps)
    for text in file.lines[-8:]:
        if (took := _TOOK.search(text)) and (sent := _SENT.match(text)) and int(took[1]) and int(sent[1]) > 1:
            return int(took[1]) / 1000 / (int(sent[1]) - 1)
    mend = "Set `period`, as in `trace: {file: ping.txt, period: 0.2}`"
    file.warn(f"does not say how often its {count} requests were sent, so it is taken as once a second. {mend}")
    return 1.0
