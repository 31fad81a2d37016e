"""Services that slow as they fill, from a simulator that shares no code with traceq."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.crowded import Crowded
from benchmarks.services import arrivals, drifting, logged, mean_delay
from tests.helpers import SAMPLES, jobs
from traceq import TraceqError, analyze, series, whatif
from traceq.replay.slowing import Slowing


def flat(result):
    return " ".join(str(result).split())


def holds(ends, truth):
    return ends[0] <= truth <= ends[1]


def sent(service, rate, load=1.0, count=5000):
    """The same requests at any load."""
    arrival = arrivals(np.random.default_rng(0), rate, count)
    return service.run(np.random.default_rng(1), arrival / load)


CORES = Crowded(0.05, 0.7, cores=4)
BATCHES = Crowded(0.2, 0.7, contention=0.1)


@cache
def on_cores():
    return logged(sent(CORES, 50))


def test_one_core_with_time_outside_follows_mean_value_analysis():
    on_core, expected = 0.0, []
    for present in range(1, 6):
        expected.append(present / (0.75 + 0.25 * (1 + on_core)))
        on_core = expected[-1] * 0.25 * (1 + on_core)
    assert Slowing(20, cores=1, outside=0.75).throughputs[1:6] == approx(expected)


def test_the_throughput_at_each_number_present_by_hand():
    table = series(jobs((0, 3), (1, 2), (5, 6)), "concurrency", window=(0, 10))
    assert table["population"].tolist() == [0, 1, 2]
    assert table["share"].tolist() == approx([0.6, 0.3, 0.1])
    assert table["throughput"].tolist() == approx([0, 2 / 3, 1])
    assert table["delay"].tolist()[1:] == approx([1.5, 2])


def test_shared_cores_are_named_and_give_a_capacity():
    result = analyze(on_cores())
    assert (result.system.servers, result.system.slowing.cores) == (None, 4)
    assert result.system.slowing.alone == approx(0.05, rel=0.05)
    assert holds(result.capacity.range, 80)
    assert "That is like 4 shared cores." in flat(result)
    fitted = result.plot("concurrency").axes[0].lines[1]
    assert max(fitted.get_ydata()) == approx(80, rel=0.05)


@pytest.mark.parametrize(
    ("change", "truth"),
    [
        ({"load": 1.3}, lambda: sent(CORES, 50, 1.3)),
        ({"add_servers": 2, "load": 1.8}, lambda: sent(Crowded(0.05, 0.7, cores=6), 50, 1.8)),
    ],
)
def test_more_load_and_more_cores_are_predicted(change, truth):
    assert whatif(on_cores(), **change).replay.delay == approx(mean_delay(truth()), rel=0.08)


def test_a_curve_that_has_not_flattened_gives_no_capacity_and_predicts_only_so_far():
    trace = logged(sent(BATCHES, 22))
    near = whatif(trace, load=1.3)
    assert near.capacity is None
    assert near.system.slowing.contention == approx(0.1, rel=0.25)
    assert near.replay.delay == approx(mean_delay(sent(BATCHES, 22, 1.3)), rel=0.08)
    assert whatif(trace, load=1.05 * near.system.slowing.holds_up_to).reason == "beyond-the-curve"
    assert whatif(trace, add_servers=1).reason == "servers-unknown"


def test_backends_each_share_their_own_cores():
    service = Crowded(0.05, 0.7, cores=2, backends=3)
    result = whatif(logged(sent(service, 70), named=["backend"]), load=1.3)
    assert (result.system.queues, result.system.slowing.cores) == (3, 2)
    assert holds(result.range.delay, mean_delay(sent(service, 70, 1.3)))


def test_workers_that_slow_each_other_down_get_their_real_capacity():
    service = Crowded(0.1, 0.5, outside=0, contention=0.2, limit=8)
    rate = 0.75 * service.capacity
    result = whatif(logged(sent(service, rate), starts=True), load=1.15)
    assert result.system.servers == 8
    assert holds(result.capacity.range, service.capacity)
    assert holds(result.range.delay, mean_delay(sent(service, rate, 1.15)))


def test_speed_that_only_drifts_is_no_slowing():
    assert not any(analyze(drifting(seed)).system.slowing for seed in range(20, 26))


def test_a_stepped_test_gives_the_terms_and_the_peak_of_the_scalability_law():
    service, parts, now = Crowded(0.02, 0.3, outside=0, contention=0.05, coherency=0.002), [], 0.0
    for users in (1, 4, 10, 20, 40):
        part = service.run(np.random.default_rng(users), users=users, count=1200)
        part[:3] += now
        parts.append(part)
        now = part[2].max()
    result = analyze(logged(np.concatenate(parts, axis=1), ["threadName"]))
    law = result.scalability
    assert holds(law.contention_range, 0.05)
    assert holds(law.coherency_range, 0.002)
    assert holds(law.peak_population_range, (0.95 / 0.002) ** 0.5)
    assert law.peak_throughput == approx(service.capacity, rel=0.03)
    assert holds(result.capacity.range, service.capacity)
    assert "the throughput falls" in flat(result)


def two_routes(seed=0, slow=0.4, slow_rate=1.0):
    """One server. Each route's requests stay the same whatever the other's are."""
    rows = []
    for name, rate, mean in (("/fast", 4, 0.05), ("/slow", slow_rate, slow)):
        random = np.random.default_rng([seed, len(rows) > 0])
        came = np.sort(random.uniform(0, 800, round(800 * rate)))
        rows += zip(came, random.gamma(2, mean / 2, len(came)), [name] * len(came), strict=True)
    free, table = 0.0, []
    for came, needs, name in sorted(rows):
        start = max(came, free)
        free = start + needs
        table.append({"arrival": came, "start": start, "departure": free, "page": name})
    return pd.DataFrame(table)


def delays(table):
    return (table["departure"] - table["arrival"]).groupby(table["page"]).mean()


def test_one_faster_route_helps_the_others_too():
    only = whatif(two_routes(), speed=4, only="page=/slow").only
    before, after = delays(two_routes()), delays(two_routes(slow=0.1))
    assert (only.chosen.share, only.chosen.measured) == approx((0.2, before["/slow"]))
    assert (only.chosen.replay, only.others.replay) == approx((after["/slow"], after["/fast"]))


def test_more_load_on_one_route():
    result = whatif(two_routes(), load=1.4, only={"page": "/slow"})
    assert result.replay.throughput == approx(5.4, rel=0.01)
    assert result.replay.utilization == approx(4 * 0.05 + 1.4 * 0.4, rel=0.05)
    truth = np.mean([delays(two_routes(seed, slow_rate=1.4))["/fast"] for seed in range(4)])
    assert holds(result.only.others.range, truth)


@pytest.mark.parametrize(
    "options", [{"only": "page=/slow"}, {"only": "page", "load": 2}, {"only": "page=x", "load": 2}]
)
def test_a_bad_only_names_its_flag(options):
    with pytest.raises(TraceqError, match="--only"):
        whatif(two_routes()[:50], **options)


def test_real_threads_are_predicted_at_more_load():
    real = analyze(SAMPLES / "threads_x1.3.log.gz").delay.mean
    result = whatif(SAMPLES / "threads.log.gz", load=1.3)
    assert result.replay.delay == approx(real, rel=0.1)
    assert holds(result.range.delay, real)
