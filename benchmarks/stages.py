"""Stages beside pm4py, and how often their ranges hold: `python benchmarks/stages.py [EVENTS]`.

pm4py is no dependency. Install it elsewhere and put that on PYTHONPATH to have it take part.
"""

import json
import math
import sys
from importlib.util import find_spec

import numpy as np
import pandas as pd
from processes import TRACEQ, in_turn, python
from traces import FOLDER

import traceq
from traceq.theory.kernels import fcfs_starts

#: Each stage's servers, and its mean service in seconds. A case arrives every 100 s.
STAGES = {"Triage": (2, 100), "Doctor": (3, 210), "Lab": (1, 55), "Discharge": (2, 60)}
PM4PY = """
import sys, json, pandas, pm4py
log = pandas.read_csv(sys.argv[1], parse_dates=["start_timestamp", "time:timestamp"])
cases = pm4py.get_all_case_durations(log)
service = pm4py.get_service_time(log, start_timestamp_key="start_timestamp")
print(json.dumps([len(cases), sum(cases) / len(cases), service["Doctor"]]))
"""


def clinic(cases, seed, load=1):
    """An event log in seconds, and the mean time of its cases."""
    random = np.random.default_rng(seed)
    ready = arrival = random.exponential(100 / load, cases).cumsum().round(3)
    visits = [pd.DataFrame({"activity": "Registered", "start": ready, "end": ready})]
    for name, (servers, mean) in STAGES.items():
        service, order = random.exponential(mean, cases).round(3), ready.argsort()
        start = np.empty(cases)
        start[order] = fcfs_starts(ready[order], service[order], servers)
        ready = start + service
        visits.append(pd.DataFrame({"activity": name, "start": start, "end": ready}))
    return pd.concat(visits).round(3).rename_axis("case").reset_index(), (ready - arrival).mean()


def events_file(events):
    path = FOLDER / f"events_{events}.csv"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True, parents=True)
        log = clinic(events // 5, 0)[0].sort_values("end", kind="stable")
        for column in ("start", "end"):
            log[column] = pd.to_datetime(
                (log[column] * 1000).round() + 1.77e12, unit="ms", utc=True
            )
        names = ["case:concept:name", "concept:name", "start_timestamp", "time:timestamp"]
        log = log.assign(case="C" + log.case.astype(str)).set_axis(names, axis=1)
        log.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M:%S.%f")
    return path


def speed(events):
    path = events_file(events)
    commands = {"traceq": [*TRACEQ, "stages", path, "--json"]}
    if find_spec("pm4py"):
        commands["pm4py"] = python(PM4PY, path)
    runs = in_turn(commands, 3)
    for name, run in runs.items():
        print(f"{name:7} {run.seconds:5.1f} s {run.megabytes:6.0f} MB")
    if "pm4py" in runs:
        ours, theirs = json.loads(runs["traceq"].output), runs["pm4py"].output.splitlines()[-1]
        cases, doctor = ours["cases"], ours["stages"]["Doctor"]
        figures = [cases["count"], cases["delay"]["mean"], doctor["service"]["mean"]]
        assert all(map(math.isclose, figures, json.loads(theirs))), (figures, theirs)
        print("The number of cases, their mean time and the mean service agree.")


def ranges(cases=1000, trials=100):
    for load in (0.8, 1.15, 1.3):
        truth = clinic(1_000_000, 0, load)[1]
        replays = [traceq.stages(clinic(cases, n + 1)[0], load=load).replay for n in range(trials)]
        held = [each.range[0] <= truth <= each.range[1] for each in replays if each.range]
        print(f"load {load}: the range holds the long-run mean in {sum(held)} of {len(held)}")


if __name__ == "__main__":
    speed(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
    ranges()
