"""The messages of `communication`, which have a socket of their own.

message   from         to           when
Packet    robot        coordinator  every tick of the robot
Delivery  coordinator  robot        every tick of the coordinator, to each robot that listens
"""

from msgspec import Struct

from .messages import Count, Name, Time
from .motion import Size, Vector

PORT_OFFSET = 2  # from the coordinator's own port; the pose receiver has the one between
# Of what a controller sends: one message, and all of one call's.
MAX_MESSAGE_BYTES = 1024
MAX_MESSAGES = 32
MAX_CALL_BYTES = 2048
MAX_PACKET_BYTES = 5000  # those, with the longest ids


class Packet(Struct, frozen=True, array_like=True, gc=False):
    """What a robot tells all who hear it. As on a radio, each of them picks out the messages that are for it."""

    robot: Name
    incarnation: Count
    seq: Count
    time: Time  # s since it began, from which a restarted coordinator knows which graph is in force
    position: Vector  # of its centre
    velocity: Vector
    listens: bool  # its controller looks at others
    messages: bytes = b""  # all that one call of its controller sent. Only another controller decodes them.


class Delivery(Struct, frozen=True, gc=False):
    weights: dict[Name, float]  # of the edges that lead to this robot now, by sender
    packets: tuple[tuple[Size, Packet], ...]  # that have arrived, each with its age at the robot's next tick
