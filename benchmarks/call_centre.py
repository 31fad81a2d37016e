"""A call centre whose truth is known, and how well traceq recovers and predicts it.

    python benchmarks/call_centre.py           prints the figures of docs/methods/staffing.md
    python benchmarks/call_centre.py --sample  prints sample_traces/calls.csv

The simulator shares no code with traceq: it keeps a list of events and a queue of callers.
"""

import heapq
import sys
import time
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import traceq

MONDAY = pd.Timestamp("2026-03-02")


@dataclass(frozen=True)
class Centre:
    """Rates are per hour and times in seconds. `staff` may have several entries for each hour."""

    rates: tuple = (60, 100, 130, 90, 70, 110, 115, 65)
    staff: tuple = (4, 6, 7, 5, 5, 6, 6, 4)
    opens: float = 9
    talk: float = 180
    patience: float = 150
    #: The gamma shape of patience; 1 is exponential.
    shape: float = 2
    wrap_up: float = 0
    ringing: float = 0

    def changed(self, added=0, load=1, speed=1):
        staff, rates = np.add(self.staff, added), np.multiply(self.rates, load)
        return replace(self, staff=tuple(staff), rates=tuple(rates), talk=self.talk / speed)

    def log(self, days, seed=0, first=0):
        rng = np.random.default_rng(seed)
        rows = [(first + day, *call) for day in range(days) for call in self._day(rng)]
        calls = pd.DataFrame(rows, columns=["day", "queued", "answered", "ended", "agent"])
        zero = calls.pop("day") * 86400 + self.opens * 3600
        for name in ("queued", "answered", "ended"):
            calls[name] = MONDAY + pd.to_timedelta((zero + calls[name]).round(), unit="s")
        calls["outcome"] = np.where(calls["answered"].isna(), "abandoned", "answered")
        return calls.sort_values("queued", kind="stable", ignore_index=True)

    def _day(self, rng):
        shift = 3600 * len(self.rates) / len(self.staff)
        events = [(at * shift, "shift", servers) for at, servers in enumerate(self.staff)]
        for hour, rate in enumerate(self.rates):
            for came in 3600 * (hour + rng.random(rng.poisson(rate))):
                events.append((came + self.ringing, "call", came))
        heapq.heapify(events)
        queue, busy, servers = deque(), set(), 0
        while events:
            now, kind, detail = heapq.heappop(events)
            if kind == "shift":
                servers = detail
            elif kind == "free":
                busy.remove(detail)
            else:
                limit = rng.gamma(self.shape, self.patience / self.shape) if self.patience else 1e9
                queue.append((detail, now + limit))
            while queue and len(busy) < servers:
                came, leaves = queue.popleft()
                if leaves < now:
                    yield came, np.nan, leaves, None
                    continue
                free = [each for each in range(servers) if each not in busy]
                agent = free[rng.integers(len(free))]
                ends = now + self.talk * rng.lognormal(-0.3, 0.6**0.5)
                busy.add(agent)
                heapq.heappush(events, (ends + self.wrap_up, "free", agent))
                yield came, now, ends, f"A{agent + 1}"


def in_time(calls, seconds=20):
    return (calls["answered"] - calls["queued"]).dt.total_seconds() <= seconds


def random_centre(rng):
    rates = rng.uniform(40, 250) * rng.uniform(0.6, 1.4, 8)
    talk, busy = rng.uniform(120, 300), rng.uniform(0.8, 1.0, 8)
    staff = np.ceil(rates * talk / 3600 / busy).astype(int) + 1
    shape = rng.choice([0.7, 1, 2])
    return Centre(tuple(rates), tuple(staff), 9, talk, rng.uniform(100, 400), shape)


def trial(seed):
    """Ten days of a random centre, against 100 fresh days of the changed one."""
    centre = random_centre(np.random.default_rng(seed))
    log = centre.log(10, seed).drop(columns="agent")
    found = traceq.analyze(log)
    row = {"staff right": list(found.staff.values()) == list(centre.staff)}
    row["model fits"] = found.fit.verdict == "fits"
    errors, covered = [], []
    for change in ({"added": 2}, {"added": -2}, {"load": 1.2}):
        truth = centre.changed(**change).log(100, seed + 1000)
        asked = {key.replace("added", "add_servers"): value for key, value in change.items()}
        result = traceq.whatif(log, within="20s", **asked)
        shares = {"abandoned_share": truth["answered"].isna(), "served_within": in_time(truth)}
        errors.append([abs(getattr(result.replay, k) - v.mean()) for k, v in shares.items()])
        for name, calls in shares.items():
            low, high = getattr(result.range, name)
            covered.append(low <= calls.mean() <= high)
    row["error of abandonment"], row["error of service level"] = np.mean(errors, axis=0)
    row["range holds"] = np.mean(covered)
    plan = np.array(list(traceq.whatif(log, target="wait-p80=20s", plan="1h").plan.values()))
    levels = []
    for staff in (plan, plan - np.arange(8) % 2, plan - 1 + np.arange(8) % 2):
        calls = replace(centre, staff=tuple(staff)).log(150, seed + 2000)
        levels.append(in_time(calls).groupby(calls["queued"].dt.hour).mean().to_numpy()[:8])
    row["worst hour of the plan"] = levels[0].min()
    row["hours under 77%"] = np.mean(levels[0] < 0.77)
    row["spare hours"] = np.sum(np.where(np.arange(8) % 2, levels[1], levels[2]) >= 0.8)
    return row


def main():
    trials = pd.DataFrame([trial(seed) for seed in range(12)]).astype(float)
    print(trials.agg(["mean", "min", "max"]).T.round(3).to_string())
    month = Centre().changed(added=10, load=2.3).log(30).drop(columns="agent")
    began = time.process_time()
    traceq.whatif(month, target="wait-p80=20s", plan="30min")
    print(f"a plan for {len(month):,} calls: {time.process_time() - began:.1f} s of processor time")


if __name__ == "__main__":
    if "--sample" in sys.argv:
        Centre().log(5, seed=1).to_csv(sys.stdout, index=False)
    else:
        main()
