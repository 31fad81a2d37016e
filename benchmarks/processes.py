"""Timing whole processes side by side."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

TRACEQ = [str(Path(sys.executable).with_name("traceq"))]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str
    cpu_seconds: float


def python(code, *arguments):
    return [sys.executable, "-c", code, *arguments]


def run(command):
    """Wall time, peak resident memory, standard output and CPU time of one process."""
    with tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=errors)
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            errors.seek(0)
            sys.exit(f"{command[:3]} failed:\n{errors.read().decode()}")
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Run(seconds, megabytes, output, usage.ru_utime + usage.ru_stime)


def in_turn(commands, rounds=5):
    """The median run of each named command. They take turns, so that noise falls on all alike."""
    runs = [{name: run(command) for name, command in commands.items()} for _ in range(rounds)]
    return {
        name: Run(
            statistics.median(each[name].seconds for each in runs),
            statistics.median(each[name].megabytes for each in runs),
            runs[0][name].output,
            statistics.median(each[name].cpu_seconds for each in runs),
        )
        for name in commands
    }
