"""What the coordinators' records say of the new goals that an operator gave with `goto`."""

import math
from collections import defaultdict
from collections.abc import Mapping

from ...transport.recording.ticks import Tick
from ...transport.wire.messages import Goals

Change = tuple[float, Goals]  # when a robot took these


class GotoLog:
    """An operator's goals, and when each robot took them. Times are the coordinator's."""

    def __init__(self) -> None:
        self._taken: defaultdict[str, list[Change]] = defaultdict(list)
        self._waiting: defaultdict[str, dict[int, Goals]] = defaultdict(dict)  # by order, the oldest first
        self._known: set[tuple[str, int]] = set()

    def note_orders(self, ordered: Mapping[str, Goals], t: float) -> None:
        for name, goals in ordered.items():
            if (name, goals.order) not in self._known:
                self._known.add((name, goals.order))
                self._waiting[name][goals.order] = goals
                if not goals.waypoints:  # a script's requests count whether or not the robot has heard of them
                    self._waiting[name].clear()
                    self._taken[name].append((t, goals))

    def watch(self, tick: Tick) -> None:
        self.note_orders(tick.goals, tick.t)
        for place, head in enumerate(tick.states.heads) if any(self._waiting.values()) else ():
            waiting = self._waiting[head.robot]
            if head.goals in waiting:
                state = tick.states[place]
                while (goals := waiting.pop(next(iter(waiting)))).order != state.goals:
                    pass  # these were replaced before the robot heard of them
                # Nothing steers it towards them before this state has arrived, so a little early will do.
                self._taken[state.robot].append((min(state.echo + state.held, tick.t), goals))

    def changes(self, name: str, start: float) -> list[Change]:
        """With times from the start. The newest goals come last, at infinity, if it is not known to have taken them."""
        changes = [(t - start, goals) for t, goals in self._taken[name]]
        never_taken = next(reversed(self._waiting[name].values()), None)
        return [*changes, (math.inf, never_taken)] if never_taken else changes
