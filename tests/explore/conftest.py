import http.client
import json
import signal
import subprocess
import sys
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
import pytest


class Server:
    """`pmuplace explore` as a user starts it."""

    def __init__(self, arguments, folder):
        self.process = psutil.Popen(
            [sys.executable, "-m", "pmuplace", "explore", *arguments, "--no-browser"],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.process.stderr.read()
        self.port, self.root = urlsplit(self.address).port, urlsplit(self.address).path

    def request(self, path, body=None, **headers):
        """The status, the content and the headers. A path that begins with a slash goes without the token."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        whole = path if path.startswith("/") else self.root + path
        connection.request("GET" if body is None else "POST", whole, body, {"Connection": "close", **headers})
        response = connection.getresponse()
        return response.status, response.read(), response.headers

    def do(self, action, *texts):
        return json.loads(self.request(f"do/{action}", json.dumps(texts))[1]).get("error")

    def state(self, until=lambda state: state["search"]["settled"]):
        state, idle = {"version": ""}, 0
        while "search" not in state or not until(state):
            earlier, state = state["version"], json.loads(self.request(f"state?version={state['version']}")[1])
            assert (idle := idle + (earlier == state["version"])) < 3, state["search"]
        return state

    def searchers(self):
        return [child for child in self.process.children() if "popen_loky" in " ".join(child.cmdline())]


def is_tracker(process):
    with suppress(psutil.NoSuchProcess):
        return "tracker" in " ".join(process.cmdline())
    return False


@pytest.fixture
def explore(tmp_path, monkeypatch):
    """Ctrl-C must end the server cleanly, and leave no process and no file."""
    if sys.platform == "win32":
        pytest.skip("sends SIGINT")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    servers = []
    yield lambda *arguments: servers.append(Server(arguments, tmp_path)) or servers[-1]
    for server in servers:
        # A resource tracker ends just after the server does, and has lost its name by then.
        family = [one for one in server.process.children(recursive=True) if not is_tracker(one)]
        server.process.send_signal(signal.SIGINT)
        try:
            errors = server.process.communicate(timeout=60)[1]
        finally:
            server.process.poll() is None and server.process.kill()
        assert (server.process.returncode, "Traceback" in errors) == (0, False), errors
        assert not psutil.wait_procs(family, timeout=0)[1]
        assert not list(scratch.glob("pmuplace-*/*.table"))
