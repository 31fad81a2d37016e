import ciw
import numpy as np
import pandas as pd
import pytest

import traceq
from tests.helpers import SAMPLES
from traceq.theory.kernels import fcfs_starts

RANDOM = np.random.default_rng(1)
CASES = 800
ARRIVAL = RANDOM.exponential(1, CASES).cumsum()
SERVICE = {
    name: RANDOM.exponential(mean, CASES)
    for name, mean in zip("ABCD", (1.4, 0.6, 2, 0.5), strict=True)
}
SERVERS = {"A": 2, "B": 1, "C": CASES, "D": 1}


def simulated(load=1, **changes):
    """After A, a case goes to B and to C at once. D waits for both."""
    ends, rows = {"in": ARRIVAL / load}, []
    rows.append(pd.DataFrame({"activity": "in", "start": ends["in"], "end": ends["in"]}))
    for name, after in {"A": ["in"], "B": "A", "C": "A", "D": "BC"}.items():
        ready = np.max([ends[each] for each in after], axis=0)
        order, start = ready.argsort(), np.empty(CASES)
        start[order] = fcfs_starts(ready[order], SERVICE[name][order], (SERVERS | changes)[name])
        ends[name] = start + SERVICE[name]
        rows.append(pd.DataFrame({"activity": name, "start": start, "end": ends[name]}))
    return pd.concat(rows).rename_axis("case").reset_index(), (ends["D"] - ends["in"]).mean()


def tandem(load=1, **changes):
    frame, _ = simulated(load, **changes)
    frame = frame[frame.activity.isin(["in", "A", "B"])]
    return frame, (frame.groupby("case").end.max() - ARRIVAL / load).mean()


def test_limits_and_the_bottleneck():
    result = traceq.stages(tandem()[0])
    assert [each.servers for each in result.stages.values()] == [None, 2, 1]
    assert (result.bottleneck, result.replay) == ("A", None)
    assert result.max_throughput == pytest.approx(2 / SERVICE["A"].mean())


@pytest.mark.parametrize(("load", "servers"), [(1.2, {}), (1, {"A": 3}), (1.5, {"A": 4, "B": 2})])
def test_a_replay_is_what_the_same_cases_would_have_met(load, servers):
    replay = traceq.stages(tandem()[0], load=load, use_servers=servers).replay
    assert (replay.verdict, replay.delay) == (
        "predicted",
        pytest.approx(tandem(load, **servers)[1]),
    )
    assert replay.range[0] < replay.delay < replay.range[1]


def test_a_join_waits_for_whichever_branch_is_now_the_slower():
    frame, _ = simulated(B=CASES)
    replay = traceq.stages(frame, use_servers="b=1").replay
    assert replay.delay == pytest.approx(simulated()[1])


def test_with_rework_an_unchanged_replay_gives_back_ciws_own_delays():
    exponential = ciw.dists.Exponential
    network = ciw.create_network(
        arrival_distributions=[exponential(1), None],
        service_distributions=[exponential(0.9), exponential(2)],
        number_of_servers=[2, 1],
        routing=[[0.0, 0.8], [0.3, 0.0]],
    )
    ciw.seed(1)
    (simulation := ciw.Simulation(network)).simulate_until_max_time(400)
    result = traceq.stages(pd.DataFrame(simulation.get_all_records()), load=1)
    assert [each.servers for each in result.stages.values()] == [2, 1]
    assert result.replay.delay == pytest.approx(result.cases.delay.mean, rel=1e-3)


def test_runs_do_not_share_servers():
    frame, delay = tandem()
    result = traceq.stages(pd.concat([frame.assign(run=1), frame.assign(run=2)]), load=1)
    assert (result.stages["A"].servers, result.replay.delay) == (2, pytest.approx(delay))


def test_overload_names_the_stage_that_cannot_keep_up():
    replay = traceq.stages(tandem()[0], load=2, use_servers={"A": 9}).replay
    assert (replay.verdict, replay.bottleneck, replay.delay) == ("overloaded", "B", None)
    assert replay.max_throughput == pytest.approx(1 / SERVICE["B"].mean())


def test_without_a_limit_nothing_is_predicted():
    free = traceq.stages(tandem(A=CASES, B=CASES)[0], load=2)
    assert (free.bottleneck, free.replay.reason) == (None, "no-limit-seen")
    board = traceq.stages(SAMPLES / "board.csv", use_servers="Review=2").replay
    assert (board.verdict, board.reason) == ("cannot-tell", "no-service")


def test_waiting_for_a_timer_is_no_limit():
    frame, _ = tandem(B=CASES)
    held = (frame.activity == "B") * RANDOM.uniform(1, 3, len(frame))
    result = traceq.stages(
        frame.assign(start=frame.start + held, end=frame.end + held), use_servers="B=9"
    )
    assert (result.stages["B"].servers, result.replay.reason) == (None, "waits-unexplained")


def test_spans_show_a_pool():
    result = traceq.stages(SAMPLES / "spans.jsonl.gz", load=1)
    assert {name: s.servers for name, s in result.stages.items() if s.servers} == {"query": 2}
    assert result.replay.delay == pytest.approx(result.cases.delay.mean, rel=0.02)
