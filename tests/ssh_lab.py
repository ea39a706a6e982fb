"""A real sshd on loopback. The `lab` fixture of conftest.py starts it."""

import os
import shutil
import socket
import subprocess
import sys

from commands import free_port, started, write

SSHD = shutil.which("sshd", path=os.environ["PATH"] + ":/usr/sbin:/sbin")


class Lab:
    """Every host is this machine. `login` is what a host's shell runs first, as it would a .bashrc."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.config = folder / "config"
        self.login = folder / "bashrc"
        self.temporary = folder / "temporary"
        self.login.touch()
        self.temporary.mkdir()
        for key in ("host", "user"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        (folder / "known").write_text("* " + (folder / "host.pub").read_text())
        self.configure()

    def configure(self, *lines):
        files = [f"IdentityFile {self.folder}/user", f"UserKnownHostsFile {self.folder}/known"]
        self.config.write_text("\n".join([*lines, "Host *", "HostName 127.0.0.1", f"Port {self.port}", *files]))

    def serve(self):
        settings = [
            *("StrictModes=no", "PidFile=none", f"AuthorizedKeysFile={self.folder}/user.pub"),
            f"ListenAddress=127.0.0.1:{self.port}",
            f"SetEnv=TMPDIR={self.temporary}",
            f'ForceCommand=. {self.login}; eval "$SSH_ORIGINAL_COMMAND"',
            "MaxStartups=10",  # the default drops the eleventh only by chance
        ]
        return subprocess.Popen(
            [SSHD, "-D", "-f", "/dev/null", "-h", self.folder / "host", *(f"-o{s}" for s in settings)]
        )

    def listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def run(self, count=1, way=0.05, python=sys.executable):
        robots = [{"id": n, "host": f"lab{n}", "start": [0, n], "waypoints": [[way, n]]} for n in range(count)]
        scenario = write(self.folder, robots=robots, hosts={robot["host"]: {"python": python} for robot in robots})
        return started("run", scenario, "--out", self.folder / "out", "--ssh-config", self.config)
