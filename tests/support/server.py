"""The real `doublewide serve`, as a process on loopback."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

PATIENCE = 60
SERVE = [str(Path(sys.executable).with_name("doublewide")), "serve"]

# Set in the environment, so that both a test's flags and its `env` override them.
_DEFAULTS = {
    "DOUBLEWIDE_LISTEN": "127.0.0.1:0",
    "DOUBLEWIDE_WORKERS": "1",
    "DOUBLEWIDE_DRAIN_DELAY": "0",
}


def wait_for(condition, what):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def server_environment(overrides=None):
    """The environment of a test's server. An override of `None` unsets the variable."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("DOUBLEWIDE_")}
    merged = inherited | _DEFAULTS | (overrides or {})
    return {name: value for name, value in merged.items() if value is not None}


class Server:
    """A server that is serving. `address` is its `HOST:PORT`, and `process` its supervisor."""

    def __init__(self, process, log_path):
        self.process = process
        self._log_path = log_path
        wait_for(lambda: self.events("serving") or process.poll() is not None, "the server")
        assert self.events("serving"), f"the server did not start:\n{self.log()}"
        [serving] = self.events("serving")
        self.address = serving["address"]
        self.metrics_address = serving["metrics_address"]

    def log(self):
        return self._log_path.read_text()

    def events(self, name):
        *whole_lines, _ = self.log().split("\n")
        lines = (json.loads(line) for line in whole_lines if line.startswith("{"))
        return [line for line in lines if line["event"] == name]

    def workers(self):
        """The process ids of the workers that have started and are not known to have died."""
        died = {line["worker"] for line in self.events("worker died")}
        return [e["worker"] for e in self.events("worker started") if e["worker"] not in died]

    def metric(self, name, **labels):
        """Scrape `doublewide_<name>`, and add up the samples that have these labels."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.metrics_address}/metrics", timeout=PATIENCE) as response:
            families = text_string_to_metric_families(response.read().decode())
        values = [
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == f"doublewide_{name}" and labels.items() <= sample.labels.items()
        ]
        assert values, f"no sample of {name} has {labels}"
        return sum(values)


@contextlib.contextmanager
def running_server(*flags, env=None):
    """Run a server with one worker on a free port, unless `flags` or `env` say otherwise."""
    with tempfile.TemporaryDirectory() as folder:
        log_path = Path(folder, "log")
        with log_path.open("ab") as log:
            process = subprocess.Popen(
                [*SERVE, *map(str, flags)], env=server_environment(env), stdout=log, stderr=log
            )
        try:
            yield Server(process, log_path)
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE)
            finally:
                process.kill()
