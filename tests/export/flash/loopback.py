"""A real sshd on loopback, with its own keys, settings and home folder."""

import getpass
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.support import need_program

GENEROUS_BUDGET = "--budget=100000"  # no test asserts a speed


def wait_while_running(condition, process=None):
    while not condition():
        assert process is None or process.poll() is None, "the process ended early"
        time.sleep(0.01)


class LoopbackDevice:
    def __init__(self, root):
        self.root, self.home, self.programs = root, root / "home", root / "bin"
        self.config = root / "ssh_config"
        self.address = f"{getpass.getuser()}@127.0.0.1"
        # Were a path ever to reach a shell, it would leave a file named "ran".
        self.folder = self.home / "it's $(touch ran) `touch ran`; touch ran"

    def __enter__(self):
        sshd = need_program("/usr/sbin/sshd")
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)  # as root, sshd will not start without it
        self.home.mkdir(parents=True)
        self.programs.mkdir()
        self.use_python()
        for key in ("host", "user"):
            command = ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", self.root / key]
            subprocess.run(command, check=True)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._configure(free.getsockname()[1])
        log = self.root / "sshd.log"
        log.touch()
        self._sshd = subprocess.Popen([sshd, "-D", "-f", self.root / "sshd_config", "-E", log])
        wait_while_running(lambda: "Server listening" in log.read_text(), self._sshd)
        return self

    def __exit__(self, *_error):
        self.switch_off()

    def switch_off(self):
        self._sshd.terminate()
        self._sshd.wait()

    def _configure(self, port):
        (self.root / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {self.root}/host\nPidFile none\n"
            f"AuthorizedKeysFile {self.root}/user.pub\nAuthenticationMethods publickey\n"
            "StrictModes no\nUsePAM no\nPermitUserRC no\nDisableForwarding yes\n"
            f"SetEnv HOME={self.home} PATH={self.programs}:/usr/bin:/bin\n"
            'ForceCommand cd && exec sh -c "$SSH_ORIGINAL_COMMAND"\n'
        )
        host_key = (self.root / "host.pub").read_text()
        (self.root / "known_hosts").write_text(f"[127.0.0.1]:{port} {host_key}")
        self.config.write_text(
            f"Port {port}\nIdentityFile {self.root}/user\nIdentitiesOnly yes\nIdentityAgent none\n"
            f"UserKnownHostsFile {self.root}/known_hosts\nBatchMode yes\n"
        )

    def add_program(self, name, text):
        (self.programs / name).write_text(text)
        (self.programs / name).chmod(0o755)

    def use_python(self):
        self.add_program("python3", f'#!/bin/sh\nexec {sys._base_executable} "$@"\n')

    def pretend(self, code):
        """Run this Python code before the script that asks the device what it is."""
        script = f"import os, platform, shutil, sys\n{code}\nexec(sys.stdin.read())\n"
        (self.root / "pretend.py").write_text(script)
        python = f"exec {sys._base_executable} -I {self.root}/pretend.py"
        self.add_program("python3", f"#!/bin/sh\n{python}\n")

    def flash_words(self, *words, own_folder=True):
        folder = [f"--folder={self.folder}"] if own_folder else []
        options = [f"--ssh-config={self.config}", GENEROUS_BUDGET, *folder]
        return ["flash", *map(str, words[:1]), self.address, *options, *map(str, words[1:])]
