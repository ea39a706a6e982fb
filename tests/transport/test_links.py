import subprocess
import sys

SCRIPT = """
import time, zmq
from nearfar.transport.links import Client, Endpoint, Server

server = Server(Endpoint("127.0.0.1", 0), lambda key: None)
client = Client(Endpoint("127.0.0.1", server.port))
dropped = client.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
while not dropped.poll(1):
    client.send(bytes(200))
time.sleep(1)  # several heartbeats, any of which would abort the process
dropped.close()
client.close()
assert len(list(server.receive(10_000))) >= 64
"""


def test_a_coordinator_that_is_too_busy_to_read_survives_losing_a_connection():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True, timeout=60)
