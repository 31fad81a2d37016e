"""End to end: a real HAProxy's log against samples of its own statistics."""

import csv
import shutil
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from traceq import verify

HAPROXY = shutil.which("haproxy") or shutil.which("haproxy", path="/usr/sbin")
REQUESTS = 300
CONFIG = """\
global
  nbthread 1
  maxconn 200
  log stdout format raw local0
  stats socket fd@{stats}
defaults
  mode http
  log global
  option httplog
  timeout connect 60s
  timeout client 60s
  timeout server 60s
frontend fe
  bind fd@{front}
  default_backend be
backend be
  server s1 127.0.0.1:{port} maxconn 4
"""

pytestmark = pytest.mark.skipif(HAPROXY is None, reason="needs haproxy: apt-get install haproxy")


class Sleeper(BaseHTTPRequestHandler):
    """Answers /N after N milliseconds."""

    def do_GET(self):
        time.sleep(int(self.path[1:]) / 1000)
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def proxy(folder):
    """The addresses of a frontend and its statistics. HAProxy inherits both sockets, bound."""
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Sleeper) as backend,
        socket.create_server(("127.0.0.1", 0)) as front,
        socket.create_server(("127.0.0.1", 0)) as stats,
        open(folder / "haproxy.log", "w") as log,
    ):
        sockets = {"front": front.fileno(), "stats": stats.fileno()}
        (folder / "haproxy.cfg").write_text(CONFIG.format(port=backend.server_port, **sockets))
        command = [HAPROXY, "-db", "-f", folder / "haproxy.cfg"]
        process = subprocess.Popen(command, stdout=log, pass_fds=list(sockets.values()))
        threading.Thread(target=backend.serve_forever, daemon=True).start()
        try:
            yield front.getsockname(), stats.getsockname()
        finally:
            process.kill()
            process.wait()
            backend.shutdown()


def request(address, milliseconds):
    connection = HTTPConnection(*address, timeout=60)
    try:
        connection.request("GET", f"/{milliseconds}")
        return connection.getresponse().status
    finally:
        connection.close()


def sample(address):
    """When the backend's sessions were read, how long that took, and their number."""
    with socket.create_connection(address, timeout=60) as connection:
        before = time.time()
        connection.sendall(b"show stat be 2 -1\n")
        with connection.makefile() as reply:
            lines = [reply.readline(), reply.readline()]
        after = time.time()
    return (before + after) / 2, after - before, int(next(csv.DictReader(lines))["scur"])


def under_load(front, stats):
    random, samples, answers = np.random.default_rng(0), [], []
    with ThreadPoolExecutor(50) as clients:
        for _ in range(REQUESTS):
            answers.append(clients.submit(request, front, random.integers(20, 160)))
            for pause in random.exponential(0.01, 3):
                time.sleep(pause)
                samples.append(sample(stats))
    assert [answer.result() for answer in answers] == [204] * REQUESTS
    return pd.DataFrame(samples, columns=["time", "took", "scur"])


def test_a_real_log_agrees_with_its_gauge_until_lines_are_lost(tmp_path):
    log = tmp_path / "haproxy.log"
    with proxy(tmp_path) as (front, stats):
        sample(stats)
        samples = under_load(front, stats)
        deadline = time.monotonic() + 60
        while log.read_text().count("\n") < REQUESTS and time.monotonic() < deadline:
            time.sleep(0.05)
    # A slow reading has a vague time, and a loaded machine makes many.
    gauge = samples.nsmallest(600, "took")[["time", "scur"]]

    result = verify(log, gauge=gauge)
    assert len(result.trace) == REQUESTS
    assert result.verdict == "consistent", result
    assert result.gauge.ratio == pytest.approx(1, abs=0.05)
    assert abs(result.gauge.clock_offset) < 0.05

    lines = log.read_text().splitlines(keepends=True)
    del lines[::5]
    log.write_text("".join(lines))
    lossy = verify(log, gauge=gauge)
    assert (lossy.verdict, lossy.checks[0].verdict) == ("inconsistent", "inconsistent")
