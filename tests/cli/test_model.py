import json

import pytest

from traceq import model

RATE = "--arrival-rate 0.5"
PLAIN = f"{RATE} --service-mean 1"


def test_units_give_seconds(cli):
    args = "model M/M/1 --arrival-rate 10/h --service-mean 4min --json"
    answer = json.loads(cli(*args.split()).stdout)
    assert (answer["schema"], answer["unit"], answer["delay"]) == (1, "s", pytest.approx(720))


@pytest.mark.parametrize(
    ("args", "says"),
    [
        ("Geo/Geo/1/2 --arrival-rate 10/h --service-mean 4min --frame 1min", "25/57"),
        ("M/G/1 --arrival-rate 3 --service-mean 5", "16 servers, not 1"),
        (f"M/M/1 {PLAIN} --pool 4", "one server 4 times as fast"),
        (f"M/G/2 {PLAIN} --service-scv 2", "approximation"),
        (f"M/G/1 {RATE} --service pareto(1.5,1)", "infinite"),
        (f"M/G/1 {RATE} --service empirical(1:2)", "75%"),
        ("M/M/1 --priority $a_{\x1b:0.2:1 --priority b:0.9:1", "$a_{\\x1b"),
        ("M/M/2000 --arrival-rate 1950 --service-mean 1", "Erlang C"),
        (f"M/D/1/3 {PLAIN}", "blocked"),
        (f"G/G/inf {PLAIN}", "no queue"),
        ("Geo/Geo/1 --arrival-rate 0.9 --service-mean 2 --after 9", "after 9 frames"),
        (f"M/M/2/9/9 {PLAIN}", "9 users"),
        ("M/M/2 --arrival-rate 3/min --service-mean 1min --patience 2min", "give up"),
        (f"M/M/9 {PLAIN} --steps", "ρ = a / c = 0.5 / 9 = 0.05556"),
    ],
)
def test_each_kind_of_model_has_text_and_a_picture(cli, tmp_path, args, says):
    done = cli("model", *args.split(), "--plot", tmp_path / "model.svg")
    assert done.exit_code == 0 and says in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert "<svg" in (tmp_path / "model.svg").read_text()


def test_the_delay_curve_is_the_formula():
    load, delay = (
        model("M/M/1", arrival_rate=1, service_mean=0.5).plot().axes[0].lines[0].get_data()
    )
    assert delay[load < 0.99] == pytest.approx(0.5 / (1 - load[load < 0.99]))


def test_service_times_can_come_from_a_trace(cli, write):
    path = write("arrival (s),start (s),departure (s)\n0,0,1\n5,5,8\n")
    done = cli(
        "model", "M/G/1", "--arrival-rate", "15/min", f"--service=empirical({path})", "--json"
    )
    assert json.loads(done.stdout)["wait"] == pytest.approx(0.25 * 5 / (2 * 0.5))


@pytest.mark.parametrize(
    ("args", "says"),
    [
        (f"M/M/c {PLAIN}", "Kendall"),
        (f"M/M/0 {PLAIN}", "from 1 to"),
        (f"M/M/3/2 {PLAIN}", "write 5"),
        ("M/M/1 --service-mean 1", "--arrival-rate is missing"),
        ("M/M/1 --arrival-rate -1 --service-mean 1", "more than 0"),
        ("M/M/1 --arrival-rate nan --service-mean 1", "not a rate"),
        ("M/M/1 --arrival-rate 1e99 --service-mean 1", "out of range"),
        ("M/M/1 --arrival-rate 60 --service-mean 10ms", "60/s"),
        ("M/G/1 --arrival-rate 1/s --service uniform(1,2s)", "has none"),
        (f"M/M/1 {PLAIN} --service-rate 2", "only one"),
        (f"M/M/1 {PLAIN} --service-scv 2", "Write G"),
        (f"M/M/1 {RATE} --service lognormal(1,1)", "Write G"),
        (f"M/G/1 {PLAIN}", "--service-scv"),
        (f"G/M/1 {PLAIN}", "--arrival-scv"),
        (f"M/G/1 {RATE} --service weibull(1,2)", "families are"),
        (f"M/G/1 {RATE} --service lognormal(mean=1)", "mean= and scv="),
        (f"M/G/1 {RATE} --service pareto(shape=1,min=1)", "mean is infinite"),
        (f"M/G/1 {RATE} --service discrete(1:2,0.5:0.6)", "add up to 1"),
        (f"M/G/1 {RATE} --service empirical(absent.csv)", "absent.csv"),
        (f"M/D/2/5 {PLAIN}", "simulate"),
        (f"M/M/1/5 {PLAIN} --pool 2", "--pool"),
        (f"M/M/1 {PLAIN} --after 2", "Geo/Geo"),
        (f"M/M/1 {PLAIN} --discipline priority", "needs classes"),
        (f"Geo/Geo/1 {PLAIN} --frame 3", "at most 1"),
        ("Geo/Geo/1 --arrival-rate 0.9 --service-mean 5 --after 99999", "fewer frames"),
        ("M/G/1 --priority a:1", "NAME:RATE:MEAN:SCV"),
        ("M/M/1 --priority a:1:1 --priority a:1:1", "twice"),
        (f"M/G/1 {PLAIN} --service-second-moment 0.5", "If it is the variance"),
        (f"M/G/1 {PLAIN} --service-second-moment 2 --service-scv 1", "only one"),
        (f"M/G/1 {PLAIN} --service-second-moment 2s", "not a time squared"),
        (f"M/M/1 {PLAIN} --service-second-moment 3", "Write G"),
        ("M/G/1 --arrival-rate 1/min --service-mean 2s --service-second-moment 9", "9s^2"),
        (f"M/D/2 {PLAIN} --patience 1", "M/M/c"),
        (f"M/M/2/4 {PLAIN} --patience 1", "without a capacity"),
        (f"M/M/2 {PLAIN} --patience 0", "more than 0"),
        ("M/M/1 --arrival-rate 9 --service-mean 1 --patience 1e9", "unit of --patience"),
        (f"M/D/1/6/6 {PLAIN}", "exponential"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(cli, args, says):
    done = cli("model", *args.split())
    assert (done.exit_code, done.stdout) == (2, "") and says in done.stderr


def test_the_legend_keeps_clear_of_a_tail_that_falls_late():
    figure = model("M/M/1/100", arrival_rate=5, service_mean=1).plot()
    figure.draw_without_rendering()
    tails = figure.axes[-1]
    legend = tails.get_legend().get_window_extent()
    assert not any(legend.overlaps(text.get_window_extent()) for text in tails.texts)


def test_a_queue_at_twice_its_capacity_is_on_its_own_plot():
    (axes,) = model("M/M/1", arrival_rate=2, service_mean=1).plot().axes
    assert "this queue" in axes.get_legend_handles_labels()[1]
