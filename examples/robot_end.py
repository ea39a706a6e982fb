"""A robot's server for the open link, from docs/reference/open-link.md. Usage: robot_end.py HOST PORT [KEY_FILE]

It drives a make-believe robot. For a real one, replace the lines marked ROBOT.
"""

import hmac
import math
import secrets
import select
import socket
import struct
import sys
import time
from pathlib import Path

COMMAND = struct.Struct("<4sIQQIIff")
REPORT = struct.Struct("<4sIQQIIHHfff")
key = Path(sys.argv[3]).read_bytes().strip() if sys.argv[3:] else b""
port = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
port.bind((sys.argv[1], int(sys.argv[2])))
if len(key) < 32 and not port.getsockname()[0].startswith("127."):
    sys.exit("Off loopback, give a key file. Make one with `openssl rand -hex 32 > FILE`.")
print("Listening on port", port.getsockname()[1], flush=True)


def tagged(body: bytes) -> bytes:
    return body + hmac.digest(key, body, "sha256")[:16]


boot = secrets.randbits(64)
sequence, since, lease, speed, turn_rate = 0, 0, 0, 0.0, 0.0
count, measured, pose = 0, 0.0, (0.0, 0.0, 0.0)
x, y, yaw, before = 0.0, 0.0, 0.0, time.monotonic()
while True:
    data, sender = port.recvfrom(256) if select.select([port], [], [], 0.005)[0] else (b"", None)
    now = time.monotonic()
    clock = int(1000 * now) % 2**32
    x += speed * math.cos(yaw) * (now - before)  # ROBOT: these four lines stand for its motion
    y += speed * math.sin(yaw) * (now - before)
    yaw += turn_rate * (now - before)
    before = now
    if int(20 * now) != int(20 * measured):  # ROBOT: whenever it has a new pose
        count, measured, pose = count + 1, now, (x, y, yaw)

    genuine = len(data) == 56 and data[:4] == b"NFC1" and hmac.compare_digest(data, tagged(data[:40]))
    if genuine:
        _, number, its_boot, token, *order = COMMAND.unpack(data[:40])
        if its_boot == boot and number > sequence:
            sequence, since, lease, speed, turn_rate = number, *order
    if (clock - since) % 2**32 >= lease or not (math.isfinite(speed) and math.isfinite(turn_rate)):
        lease, speed, turn_rate = 0, 0.0, 0.0
    # ROBOT: give speed and turn_rate to the motors here
    if genuine:
        age = min(round(1000 * (now - measured)), 65535)
        moving = bool(speed or turn_rate)  # ROBOT: better, by its encoders
        port.sendto(tagged(REPORT.pack(b"NFR1", sequence, boot, token, clock, count, age, moving, *pose)), sender)
