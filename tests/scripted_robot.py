"""The far end of a wheel link, on loopback or a pseudo-terminal: it answers literal bytes from a table."""

import os
import select
import socket
import threading
import time
import tty
from contextlib import suppress

DATA = b"$K3DRV,RES,DATA,IR,11,0,1,2,3,4,5,6,7,8,9,10,ENC,2,%d,%d"
GRITS = {b"$K3DRV,REQ,DATA": DATA % (500, 480), b"$K3DRV,REQ,CTRL": b"$K3DRV,CTRL,RES"}
THIRD = {b"B": b"b,3,1\r\n", b"D": b"d\r\n", b"R": b"r,500,480\r\n", b"V,0": b"v,7,4500\r\n"}
FOURTH = THIRD | {b"B": b"b,B,5\r\n", b"V,0": b"v,7400\r\n", b"E": b"e,147,-74\r\n"}


def until(condition):
    deadline = time.monotonic() + 5
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)
    return result


class ScriptedRobot:
    """`replies` maps a request's opening to bytes, a tuple of pieces, or a list of these to use in turn."""

    def __init__(self, kind, replies):
        self.replies = dict(replies)
        self.heard = []
        self.hang_up = False
        self._kind = kind
        self._done = False
        if kind == "serial":
            self._ends = [os.fdopen(fd, "r+b", 0) for fd in os.openpty()]
            tty.setraw(self._ends[1])
            self.address = os.ttyname(self._ends[1].fileno())
        else:
            end = socket.socket(type=socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)
            end.bind(("127.0.0.1", 0))
            if kind == "tcp":
                end.listen()
            self._ends = [end]
            self.address = f"{kind}://127.0.0.1:{end.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._done = True
        self._thread.join()
        for end in self._ends:
            end.close()

    def _answer(self, request, send):
        self.heard.append(request)
        reply = next((reply for start, reply in self.replies.items() if request.startswith(start)), ())
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        for index, piece in enumerate(reply if isinstance(reply, tuple) else (reply,)):
            time.sleep(0.003 * bool(index))  # so that the pieces arrive apart
            send(piece)

    def _serve(self):
        end = self._ends[0]
        while not self._done:
            if not select.select([end], [], [], 0.005)[0]:
                continue
            if self._kind == "udp":
                request, sender = end.recvfrom(255)
                self._answer(request, lambda piece, sender=sender: end.sendto(piece, sender))
            elif self._kind == "tcp":
                with end.accept()[0] as client, suppress(ConnectionError):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._serve_lines(client.fileno())
                self.hang_up = False
            else:
                self._serve_lines(end.fileno())

    def _serve_lines(self, fd):
        line = b""
        while not self._done and not self.hang_up:
            if select.select([fd], [], [], 0.005)[0]:
                if not (byte := os.read(fd, 1)):
                    return
                line += byte
                if byte == b"\n":
                    self._answer(line, lambda piece: os.write(fd, piece))
                    line = b""
