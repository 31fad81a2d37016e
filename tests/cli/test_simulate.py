import io
import json

import pandas as pd
import pytest

from traceq import simulate


def run(cli, args, *more):
    return cli("simulate", *args.split(), *more)


def test_decimals_are_exact_and_carry_the_unit(cli):
    done = run(cli, "D/D/1 --arrival-rate 10/s --service-mean 100ms --jobs 2")
    assert done.stdout == "arrival (s),start (s),departure (s)\n0.1,0.1,0.2\n0.2,0.2,0.3\n"
    assert done.stderr == ""


def test_the_file_holds_what_the_function_returns(cli):
    done = run(cli, "M/M/2/3 --arrival-rate 3 --service-mean 1 --jobs 500 --seed 7")
    table = simulate("M/M/2/3", arrival_rate=3, service_mean=1, jobs=500, seed=7)
    assert pd.read_csv(io.StringIO(done.stdout)).equals(table)
    assert f"blocked: {500 - len(table)} of 500" in done.stderr


def test_class_names_stay_text(cli):
    done = run(cli, "M/M/1 --jobs 3 --priority", '=a,"b":0.5:1')
    assert set(pd.read_csv(io.StringIO(done.stdout))["class"]) == {'\'=a,"b"'}


@pytest.mark.parametrize(
    ("queue", "servers", "discipline"),
    [
        ("M/M/1 --arrival-rate 7/s", 1, "fcfs"),
        ("M/M/3 --arrival-rate 20/s", 3, "fcfs"),
        ("M/M/1-LCFS --arrival-rate 7/s", 1, "non-preemptive"),
        ("M/M/1-PS --arrival-rate 7/s", 1, "shared"),
    ],
)
def test_analyze_finds_the_simulated_system(cli, tmp_path, queue, servers, discipline):
    run(cli, f"{queue} --service-mean 100ms -o", tmp_path / "run.csv")
    found = json.loads(cli("analyze", tmp_path / "run.csv", "--json").stdout)
    assert (found["unit"], found["input"]["jobs"], found["input"]["rejected"]) == ("s", 10_000, 0)
    assert (found["system"]["servers"], found["system"]["discipline"]) == (servers, discipline)
    assert found["service"]["mean"] == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize(
    ("args", "name", "says"),
    [
        ("M/M/1 --jobs 0", "run.csv", "--jobs"),
        ("M/M/1 --seed -1", "run.csv", "--seed"),
        ("M/G/1", "run.csv", "--service-scv"),
        ("M/M/2 --discipline shared", "run.csv", "one server"),
        ("M/M/1", "run.xlsx", ".csv"),
    ],
)
def test_a_refusal_leaves_the_old_file_alone(cli, write, args, name, says):
    path = write("kept", name)
    done = run(cli, f"{args} --arrival-rate 1 --service-mean 0.5 -o", path)
    assert (done.exit_code, path.read_text()) == (2, "kept") and says in done.stderr


def test_the_trace_that_gives_the_service_times_is_not_overwritten(cli, write):
    path = write("arrival,start,departure\n0,0,1\n5,5,8\n")
    done = run(cli, "M/G/1 --arrival-rate 0.1", f"--service=empirical({path})", "-o", path)
    assert done.exit_code == 2 and "is an input" in done.stderr
