"""Laws that hold whatever features a trace combines, on logs from a simulator of its own."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traceq
from benchmarks.places import Place, mean_delay

KINDS = [
    ("backends", "patience"),
    ("backends", "runs"),
    ("backends", "shifts"),
    ("backends", "users"),
    ("hours", "priority"),
    ("hours", "users"),
    ("no starts", "patience"),
    ("no starts", "priority"),
    ("patience", "priority", "shifts"),
    ("patience", "users"),
]
every_kind = pytest.mark.parametrize("kind", KINDS, ids="+".join)


@cache
def place_and_log(kind):
    by_the_clock = {"hours", "shifts"} & set(kind)
    place = Place.having(*kind, service=120 if by_the_clock else 5, jobs=2000)
    return place, place.log(1)


@cache
def asked(command, kind, **options):
    place, log = place_and_log(kind)
    return command(log, **place.options, **options)


@every_kind
def test_the_system_that_is_found_is_the_true_one(kind):
    place, found = place_and_log(kind)[0], asked(traceq.analyze, kind)
    if "shifts" in kind:
        assert (found.staff["09:00"], found.staff["12:00"]) == (
            3 * place.backends,
            5 * place.backends,
        )
    assert found.system.servers == (None if "shifts" in kind else 3 * place.backends)
    assert found.system.queues == place.backends
    assert found.system.users == (place.users if "users" in kind else None)
    assert found.system == asked(traceq.whatif, kind).system


@every_kind
def test_with_nothing_changed_the_replay_is_the_whole_log(kind):
    log, found = place_and_log(kind)[1], asked(traceq.whatif, kind)
    assert found.measured.delay == approx(mean_delay(log), rel=0.02)
    assert found.replay.delay == approx(mean_delay(log), rel=0.05)
    gave_up = (log["outcome"] == "abandoned").mean() if "patience" in kind else 0
    assert found.replay.abandoned_share == approx(gave_up, abs=0.015)


@every_kind
def test_slower_service_is_predicted(kind):
    place, found = place_and_log(kind)[0], asked(traceq.whatif, kind, speed=0.85)
    low, high = found.range.delay
    assert low <= mean_delay(place.changed(speed=0.85).log(2, 3 * place.days)) <= high < 2 * low


@every_kind
def test_more_load_adds_waiting_and_more_servers_take_it_away(kind):
    unchanged = asked(traceq.whatif, kind).replay.wait
    assert asked(traceq.whatif, kind, load=1.15).replay.wait > 1.2 * unchanged
    assert asked(traceq.whatif, kind, add_servers=3).replay.wait < 0.8 * unchanged


@pytest.mark.parametrize("kind", [("backends", "users"), ("no starts", "priority")], ids="+".join)
def test_hours_that_hold_the_whole_log_change_nothing(kind):
    given, plain = asked(traceq.whatif, kind, hours="0-24"), asked(traceq.whatif, kind)
    assert given.replay.delay == approx(plain.replay.delay, rel=0.01)
    assert given.replay.utilization == approx(plain.replay.utilization, rel=0.01)


def test_the_largest_shift_is_not_taken_for_the_servers():
    found = asked(traceq.analyze, ("no starts", "shifts"))
    assert (found.system.servers, found.wait, found.fit.reason) == (None, None, "staff-changes")


@pytest.mark.parametrize("kind", [("hours",), ("shifts",)], ids="+".join)
def test_a_stage_is_the_same_queue(kind):
    log = place_and_log(kind)[1].rename_axis("case").reset_index()
    enter = log.assign(activity="Enter", start=log["arrival"], end=log["arrival"])
    serve = log.assign(activity="Serve", end=log["departure"])
    events = pd.concat([enter, serve])[["case", "activity", "start", "end"]]
    queue = asked(traceq.whatif, kind, speed=0.9)
    found = traceq.stages(events, speed={"Serve": 0.9})
    assert found.hours.opens == "08:00"
    assert found.stages["Serve"].utilization == approx(queue.measured.utilization, rel=0.02)
    assert found.replay.delay == approx(queue.replay.delay, rel=0.01)
    assert found.replay.range == approx(queue.range.delay, rel=0.03)
    assert traceq.stages(events, load=1.6).replay.verdict == "overloaded"


def test_a_prediction_is_for_the_whole_log_with_its_slow_spell():
    rng = np.random.default_rng(0)
    arrival, service = rng.exponential(1, 2000).cumsum(), rng.gamma(4, 0.125, 2000)
    service[900:1000] *= 4

    def served_by(servers):
        free, starts = [0.0] * servers, []
        for came, needs in zip(arrival, service, strict=True):
            starts.append(max(came, min(free)))
            free[free.index(min(free))] = starts[-1] + needs
        return pd.DataFrame({"arrival": arrival, "start": starts, "departure": starts + service})

    found = traceq.whatif(served_by(1), add_servers=1)
    assert found.replay.delay == approx((served_by(2)["departure"] - arrival).mean())
    assert found.outside_incidents.measured < found.measured.delay / 3
    assert found.capacity.throughput == approx(2 / 0.5, rel=0.05)
    assert "M/G/1" in str(traceq.analyze(served_by(1)))


def test_named_servers_give_their_number_and_the_use_of_each():
    stays = [("A", 0, 5), ("B", 3, 9), ("A", 8, 14), ("C", 25, 31), ("B", 40, 50), ("C", 44, 49)]
    table = pd.DataFrame(stays, columns=["teller", "arrival", "departure"])
    found = traceq.analyze(table, server="teller")
    assert found.system.servers == 3
    use = {name: each.utilization for name, each in found.by_server.items()}
    assert use == approx({"A": 11 / 50, "B": 16 / 50, "C": 11 / 50})


@pytest.mark.parametrize("options", [{"within": "1s"}, {"hours": "8-16"}])
def test_an_option_with_no_effect_on_a_table_says_so(cli, tmp_path, options):
    place_and_log(("hours",))[1].to_csv(path := tmp_path / "log.csv", index=False)
    ((name, value),) = options.items()
    assert f"--{name} has no effect" in cli("series", path, f"--{name}", value).stderr


def test_bins_say_how_much_of_each_is_open_time():
    bins = asked(traceq.series, ("hours",), what="bins", every="6h")
    by_hour = bins.groupby(pd.to_datetime(bins["from"]).dt.hour)["in_use"].median()
    assert by_hour[[0, 6, 12, 18]].tolist() == approx([0, 4 / 6, 4 / 6, 0])
