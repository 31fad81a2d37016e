import pytest

from tests.readers.reading import delays, jobs_in, refusal, table, times, trace_of, warnings


@pytest.mark.parametrize(
    ("day", "slip"), [("", "11:03:30"), ("2026-03-16 ", "11:03:30"), ("", "19:03:30")]
)
def test_a_wrong_hour_among_short_stays_is_pointed_out(day, slip):
    rows = [f"{day}10:{n:02}:05,{day}10:{n + 1:02}:30" for n in range(12)]
    assert warnings(trace_of(table("arrival,finish", *rows))) == {}
    rows[2] = f"{day}10:02:05,{day}{slip}"
    assert "line 4" in warnings(trace_of(table("arrival,finish", *rows)))["long-stay"]


@pytest.mark.parametrize("arrival", ["2026-04-14 13:{}", "13:{}", "13:{}:00"])
def test_a_column_that_lost_its_hours_takes_them_from_the_arrivals(arrival):
    text = table("arrival,finish", arrival.format(40) + ",42:30.5", arrival.format(58) + ",06:00.0")
    assert delays(text) == [150.5, 480]
    assert "hours-lost" in warnings(trace_of(text))


@pytest.mark.parametrize("again", ["b,2,6", "b,2,"])
def test_a_job_listed_twice_counts_once(again):
    trace = trace_of(table("id,arrival,departure", "a,1,4", "b,2,6", again, "c,2,6", "d,2,"))
    assert times(trace) == [(1, 4), (2, 6), (2, 6), (2, None)]
    assert "line 4" in warnings(trace)["repeated-jobs"]


def test_a_customer_who_comes_back_is_not_a_repeated_job():
    assert len(jobs_in(table("customer,arrival,departure", "a,1,4", "a,1,4", "a,7,9"))) == 3


def stamped(durations, mark=","):
    rows = (f"{1775379600000 + 977 * n}{mark}{each}" for n, each in enumerate(durations))
    return table(f"arrival{mark}latency_ms", *rows)


@pytest.mark.parametrize("before", [2, 9000])
def test_thousands_marks_never_make_durations_too_small(before):
    assert delays(stamped([715] * before + ['"1,364"']))[-1] == 1.364
    for mark, cell, decimal in (
        (",", "1.364", "comma"),
        (";", "1.364", "comma"),
        (";", "1,364", "point"),
    ):
        text = stamped([71, 715] * before + [cell], mark)
        assert f"--decimal {decimal} if it groups" in refusal(text)
        assert delays(text, decimal=decimal)[-1] == 1.364


@pytest.mark.parametrize("days", [("260330", "260401"), ("300326", "010426"), ("033026", "040126")])
def test_six_digit_dates_take_the_order_that_keeps_them_together(days):
    text = table("date,arrival,departure", *(f"{day},09:00,09:10" for day in days))
    assert [job[0] for job in jobs_in(text)] == ["2026-03-30T09:00:00", "2026-04-01T09:00:00"]


def test_one_six_digit_date_is_a_guess_that_a_format_corrects():
    text = "d,arrival,departure\n150312,09:00,09:10\n"
    assert "--time-format %d%m%y" in warnings(trace_of(text, date="d"))["assumed-date-order"]
    assert jobs_in(text, date="d", time_format="%d%m%y")[0][0] == "2012-03-15T09:00:00"


def test_full_width_digits_are_digits():
    assert jobs_in("arrival,departure\n５,１２．５\n") == [(5, 12.5)]
    assert delays("arrival,departure\n９：０５,９：１２\n") == [420]
