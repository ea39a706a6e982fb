"""Commands for the operator of a team that is running."""

import contextlib
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from ..errors import InputError, RunError
from ..launch.operator import Operator, endpoint_for, read_contact
from ..lines import printable, robots_named, warn
from ..team.changes import describe, names_of
from ..team.goals import goals_of
from ..transport.sockets.links import OPERATOR, Endpoint
from ..transport.wire.messages import Status, Verb, takes_no_waypoints

ORDER_TIME = 10.0  # s to wait for a coordinator, which may be restarting
CONFIRM_TIME = 3.0  # s to wait for the robots to confirm a stop; a coordinator that has just started needs most of it


def operator_endpoint(arguments: Namespace, address: str = "127.0.0.1") -> Endpoint:
    if arguments.folder and (arguments.connect or arguments.keys):
        raise InputError("DIR already says how to reach the coordinator. Leave out --connect and --keys, or DIR.")
    if arguments.folder:
        return read_contact(arguments.folder)
    return endpoint_for(arguments.connect or address, OPERATOR, arguments.keys, arguments.open)


def _order(
    arguments: Namespace, verb: Verb, pending: Callable[[Status], object] = lambda status: False, **fields: Any
) -> Status:
    """Give an order. Once it is carried out, wait briefly while `pending` says that robots have yet to confirm."""
    with contextlib.closing(Operator(operator_endpoint(arguments))) as operator:
        status = operator.order(verb, None if fields else getattr(arguments, "id", None), ORDER_TIME, **fields)
        remark = status.remark  # only the answer has it
        deadline = time.monotonic() + CONFIRM_TIME + 2 * operator.link.round_trip
        while pending(status) and time.monotonic() < deadline:
            status = (operator.poll(0.05) or [status])[-1]
        return replace(status, remark=remark)


def stop(arguments: Namespace) -> None:
    status = _order(arguments, "stop", lambda status: status.unconfirmed)
    if unconfirmed := status.unconfirmed:
        apart = [name for name in status.out_of_touch if name in unconfirmed]
        raise RunError(
            f"The stop is NOT CONFIRMED by {robots_named(unconfirmed)}. "
            "Such a robot may still move as far as its last limit. The coordinator holds the stop until "
            "`nearfar resume`, and repeats it. Check that robot's process and link, or stop it by hand."
            + (f" No path of links leads to {', '.join(apart)}." if apart else "")
        )
    if not status.stopped:
        raise RunError("The stop was LIFTED meanwhile, by another operator's resume. Stop again if that is wrong.")
    print("Stopped until `nearfar resume`.")


def resume(arguments: Namespace) -> None:
    status = _order(arguments, "resume")
    if missing := [robot.robot for robot in status.robots if robot.state == "missing"]:
        print(f"The coordinator holds no stop now. Nothing moves until these robots report: {', '.join(missing)}.")
    else:
        print("The team is free to move.")


def goto(arguments: Namespace) -> None:
    name = arguments.id
    if not 0 < len(name) <= 64:
        raise InputError(f"--id {name!r:.70} is no robot's id. Check it.")
    goals = {name: goals_of(name, arguments.to).waypoints}

    def is_unheard(status: Status) -> bool:
        return any(robot.robot == name and (robot.unheard or robot.state == "missing") for robot in status.robots)

    status = _order(arguments, "goto", is_unheard, goals=goals)
    if status.remark:
        warn([status.remark])
    if is_unheard(status):
        raise RunError(
            f"Robot {name} has NOT CONFIRMED its new waypoints. The coordinator keeps them, and repeats them until it "
            "does. Check that robot's process and link."
        )
    if any(robot.robot == name and robot.waypoints is None for robot in status.robots):
        raise InputError(takes_no_waypoints(name))  # a coordinator that had yet to hear the robot could not know
    print(f"Robot {name} has its new waypoints." + " The team is stopped until `nearfar resume`." * status.stopped)


def objective(arguments: Namespace) -> None:
    """With no change, it only says which objectives apply."""
    require = names_of("--require", arguments.require)
    release = names_of("--release", arguments.release)

    def is_pending(status: Status) -> bool:
        return any(name in status.objectives.pending for name in require)

    status = _order(
        arguments, "change" if require or release else "status", is_pending, require=require, release=release
    )
    print(printable(describe(status.objectives)))


def add(arguments: Namespace) -> None:
    _order(arguments, "add")
    print(f"Robot {arguments.id} is in the team.")


def remove(arguments: Namespace) -> None:
    status = _order(arguments, "remove")
    print(f"Robot {arguments.id} is out of the team. Others may now drive where it stood.")
    if status.remark:
        print(status.remark)
