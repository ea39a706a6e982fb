"""Two network namespaces, joined by a link that delays every packet, TCP's own included."""

import collections
import contextlib
import fcntl
import os
import select
import shutil
import struct
import subprocess
import threading
import time

IP = shutil.which("ip", path=os.environ["PATH"] + ":/usr/sbin:/sbin")
ADDRESSES = {"near": "10.78.0.1", "far": "10.78.0.2"}
TUNSETIFF = 0x400454CA
BARE_IP_PACKETS = 0x1001  # IFF_TUN | IFF_NO_PI


def ip(*arguments):
    subprocess.run([IP, *arguments], check=True)


class SlowLink(contextlib.ExitStack):
    """Each namespace has a tun device and no other way out. A thread carries the packets between them."""

    def __init__(self):
        super().__init__()
        self.round_trip = 0.0  # s
        self.cut = False
        self.spaces = {end: f"nearfar-{os.getpid()}-{end}" for end in ADDRESSES}
        self._closing = False

    def build(self):
        carrier = threading.Thread(target=self._carry, args=[self._device(end) for end in ADDRESSES])
        carrier.start()
        self.callback(carrier.join)
        self.callback(setattr, self, "_closing", True)

    def inside(self, end):
        return [IP, "netns", "exec", self.spaces[end]]

    def _device(self, end):
        space = self.spaces[end]
        name = f"nf{os.getpid()}{end}"
        ip("netns", "add", space)
        self.callback(ip, "netns", "delete", space)
        device = os.open("/dev/net/tun", os.O_RDWR)
        self.callback(os.close, device)
        fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), BARE_IP_PACKETS))
        ip("link", "set", name, "netns", space)
        ip("-n", space, "address", "add", f"{ADDRESSES[end]}/30", "dev", name)
        for interface in ("lo", name):
            ip("-n", space, "link", "set", interface, "up")
        return device

    def _carry(self, near, far):
        on_the_way = collections.deque()
        while not self._closing:
            wait = on_the_way[0][0] - time.monotonic() if on_the_way else 0.05
            for device in select.select([near, far], [], [], max(wait, 0))[0]:
                packet = os.read(device, 1 << 16)
                if not self.cut:
                    on_the_way.append((time.monotonic() + self.round_trip / 2, far if device == near else near, packet))
            while on_the_way and on_the_way[0][0] <= time.monotonic():
                os.write(*on_the_way.popleft()[1:])
