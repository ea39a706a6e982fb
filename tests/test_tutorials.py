"""Each tutorial, followed from top to bottom: its files are saved, and its commands run in a shell."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from commands import EXAMPLES, ROOT

BLOCK = re.compile(r"([^\n]*)\n+```(\w+)\n(.*?)```", re.DOTALL)  # with the line before it
SAVE = re.compile(r"[Ss]ave this as `(.+)`:$")
STATUS = re.compile(r"# exits with (\d+)$")


@pytest.fixture
def shell(lab, tmp_path):
    """A folder with the examples, and the options of a shell there whose ssh reaches only the test's own sshd."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/ssh").write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} -F {lab.config} "$@"\n')
    (tmp_path / "bin/ssh").chmod(0o755)
    path = os.pathsep.join((str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]))
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return {"shell": True, "cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True, **pipes}


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tutorials/*.md")), ids=lambda page: page.stem)
def test_a_tutorial_does_what_it_says(page, shell, tmp_path):
    said = []
    running = None
    try:
        for before, language, text in BLOCK.findall(page.read_text()):
            if name := SAVE.search(before):
                (tmp_path / name[1]).write_text(text.replace("~/nearfar/bin/python", sys.executable))
            elif "leave this running" in before:
                running = subprocess.Popen(f"exec {text}", **shell)
                assert any("robots have joined" in line for line in running.stdout)
            elif language == "sh" and "Not run by the tests" not in before:
                for line in text.splitlines():
                    done = subprocess.run(line, **shell)
                    assert done.returncode == int(status[1] if (status := STATUS.search(line)) else 0), done.stdout
                    said.append(done.stdout)
            elif before.endswith("Its summary begins:"):
                assert set(text.splitlines()) <= set(said[-1].splitlines()), said[-1]
    finally:
        if running:
            running.send_signal(signal.SIGINT)
            running.communicate()
    assert len(said) > 3
    assert "](../images/" in page.read_text()
