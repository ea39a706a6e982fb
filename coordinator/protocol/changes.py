"""How the set of objectives changes: make before break.

An objective that is required is first *pending*. It comes *into force* once the claims prove it, and only then do the
releases of the same change take effect.
"""

from collections.abc import Collection

from msgspec.structs import replace

from ...transport.wire.messages import ObjectiveSet, Order


def ordered(old: ObjectiveSet, order: Order, epoch: int) -> ObjectiveSet:
    """After an operator's change. What it says of an objective overrules what any earlier change said."""
    named = {*order.require, *order.release}
    awaited = tuple(name for name in order.require if name not in old.in_force)
    withdrawn = set(old.pending).intersection(order.release)
    leaving = {name: awaited for name in old.in_force if name in order.release}
    for name, awaits in old.leaving:
        if name in named:
            continue
        if withdrawn.isdisjoint(awaits):
            leaving[name] = awaits
        elif order.require:  # what replaces the withdrawn one replaces this one too. With nothing, this one stays.
            leaving[name] = tuple(dict.fromkeys(each for each in (*awaits, *awaited) if each not in withdrawn))
    pending = tuple(dict.fromkeys(name for name in (*old.pending, *awaited) if name not in withdrawn))
    return brought_into_force(replace(old, pending=pending, leaving=tuple(leaving.items()), order=order.id), (), epoch)


def brought_into_force(old: ObjectiveSet, proved: Collection[str], epoch: int) -> ObjectiveSet:
    """With these pending objectives in force, and those released that wait for no other."""
    leaving = {name: tuple(each for each in awaits if each not in proved) for name, awaits in old.leaving}
    released = {name for name, awaits in leaving.items() if not awaits}
    return ObjectiveSet(
        in_force=(*(name for name in old.in_force if name not in released), *proved),
        pending=tuple(name for name in old.pending if name not in proved),
        leaving=tuple((name, awaits) for name, awaits in leaving.items() if awaits),
        version=(epoch, old.version[1] + 1),
        order=old.order,
    )


def objection(require: Collection[str], release: Collection[str], declared: Collection[str]) -> str:
    """Why there can be no such change, if there cannot."""
    if not (require or release):
        return "a change names no objective. Require one, or release one."
    for name in (*require, *release):
        if name not in declared:
            mend = f"Use one of {', '.join(declared)}." if declared else "Declare it under `objectives`."
            return f"the scenario has no objective {name}. {mend}"
        if name in require and name in release:
            return f"objective {name} is both required and released. Choose one."
    return ""
