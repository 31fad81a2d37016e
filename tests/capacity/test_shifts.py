from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import traceq
from benchmarks.call_centre import Centre, in_time
from tests.helpers import SAMPLES
from traceq.replay.kernels import waits_at
from traceq.replay.system import Shifts, Station

LOG = Centre().log(10).drop(columns="agent")


def test_a_job_in_hand_is_finished_and_one_who_gives_up_takes_no_server():
    # Two servers until 10, then one. The third job is offered 12 and has left by then.
    ready, service, deadline = np.array([[0, 1, 2, 3], [12, 10, 50, 1], [99, 99, 5, 99]], float)
    shifts = Shifts(np.array([0.0, 10]), np.array([2, 1]), np.ones(2, bool))
    starts = ready + waits_at(Station(shifts), ready, service, deadline=deadline)
    assert list(starts) == [0, 1, 12, 12]


def test_with_nothing_changed_the_replay_is_the_log():
    result = traceq.whatif(LOG)
    assert result.replay.abandoned_share == approx(LOG["answered"].isna().mean(), abs=0.002)
    assert result.replay.wait == approx(result.measured.wait, rel=0.02)


@pytest.mark.parametrize(
    ("asked", "change"),
    [
        ({"add_servers": 2}, {"added": 2}),
        ({"add_servers": -1}, {"added": -1}),
        ({"load": 1.2}, {"load": 1.2}),
        ({"speed": 1.2}, {"speed": 1.2}),
    ],
)
def test_a_change_is_predicted(asked, change):
    truth, result = (
        Centre().changed(**change).log(40, seed=5),
        traceq.whatif(LOG, within=20, **asked),
    )
    # The ten days of the log were calmer than the long run, so it is the rise that must be right.
    rise = truth["answered"].isna().mean() - Centre().log(40, seed=5)["answered"].isna().mean()
    assert result.replay.abandoned_share - result.measured.abandoned_share == approx(
        rise, abs=0.015
    )
    assert (
        result.range.abandoned_share[0]
        <= truth["answered"].isna().mean()
        <= result.range.abandoned_share[1]
    )
    assert result.replay.served_within == approx(in_time(truth).mean(), abs=0.03)


def test_a_plan_worked_by_the_true_system_meets_its_target(cli, tmp_path):
    LOG.to_csv(log := tmp_path / "calls.csv", index=False)
    files = ["-o", tmp_path / "plan.csv", "--plot", tmp_path / "plan.png"]
    assert cli("whatif", log, "--target", "wait-p80=20s", "--plan", "1h", *files).exit_code == 0
    plan = pd.read_csv(tmp_path / "plan.csv")
    assert list(plan["today"]) == list(Centre.staff)
    assert (plan["planned"] <= plan["erlang_c"]).all()
    calls = replace(Centre(), staff=tuple(plan["planned"])).log(60, seed=5)
    assert in_time(calls).groupby(calls["queued"].dt.hour).mean()[:8].between(0.77, 0.93).all()


def test_a_plan_counts_no_staff_hours_while_the_place_is_closed():
    # Five work from 9 to 17, and the intervals run from 8 to 18.
    log = Centre(staff=(5,)).log(4).drop(columns="agent")
    result = traceq.whatif(log, target="wait-p80=20s", plan="2h")
    assert list(result.plan_table()["hours"]) == [1, 2, 2, 2, 1]
    assert "The log has 40." in " ".join(str(result).split())


def test_a_target_on_shifts_gets_one_staff_for_the_whole_day():
    target = traceq.whatif(LOG, target="abandoned=3%").target
    assert (target.met, target.service_alone) == (False, 0)
    fewer, needed = (
        replace(Centre(), staff=(servers,)).log(40, seed=5)["answered"].isna().mean()
        for servers in (target.servers_needed - 1, target.servers_needed)
    )
    assert needed <= 0.03 < fewer


def test_a_long_log_is_replayed_in_part(monkeypatch):
    monkeypatch.setattr("traceq.inference.baseline.MOST_OTHERWISE", 3000)
    fit, result = traceq.analyze(LOG).fit, traceq.whatif(LOG)
    assert (fit.sampled, fit.verdict) == (result.sampled, "fits")
    assert 2500 < result.sampled <= 3000
    assert result.replay.wait == approx(result.measured.wait, rel=0.02)
    assert result.replay.throughput == approx(len(LOG) / (10 * 8 * 3600))


def test_without_patience_it_cannot_tell():
    result = traceq.whatif(LOG.assign(ended=LOG["ended"].where(LOG["answered"].notna())), load=1.1)
    assert (result.verdict, result.reason) == ("cannot-tell", "patience-unknown")


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"plan": "1h"}, "--target"),
        ({"plan": "7min", "target": "abandoned=5%"}, "--plan"),
        ({"add_servers": 1, "use_servers": 3}, "--add-servers"),
        ({"add_servers": -20}, "--add-servers=-20 leaves none"),
        ({"load": 1000}, "--load"),
    ],
)
def test_bad_questions_name_their_flag(options, flag):
    with pytest.raises(traceq.TraceqError, match=flag):
        traceq.whatif(SAMPLES / "calls.csv", **options)
