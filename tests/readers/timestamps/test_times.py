from collections import Counter
from datetime import datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo, available_timezones

import pytest

from tests.readers.reading import delays, jobs_in, refusal, table, times, trace_of, warnings
from traceq.core.errors import TraceqError
from traceq.readers.timestamps.single_value import parse_instant


def stays(*rows):
    return table("arrival;departure", *rows)


@pytest.mark.parametrize(
    "stamp",
    [
        "2026-03-14 13:05",
        "2026/03/14 13:05:00",
        "3/14/2026 1:05 PM",
        "14/03/26 13:05",
        "14.03.2026 13.05",
        "14/Mar/26 1:05 PM",
        "14MAR2026:13:05:00",
        "14-MAR-26 01.05.00.000000000 PM",
        "Saturday, March 14, 2026 at 1:05:00\u202fPM",
        "14 de marzo de 2026 1:05 p. m.",
        "14 de março de 2026 às 13h05",
        "14 mars 2026 13h05",
        "14. März 2026 13:05 Uhr",
        "Sabtu/14 Maret 2026 13.05",
        "Sat Mar 14 13:05:00 2026",
        "20260314130500",
    ],
)
def test_spellings_of_one_stamp(stamp):
    expected = [("2026-03-14T13:05:00", "2026-03-14T14:00:00")]
    assert jobs_in(stays(f"{stamp};2026-03-14T14:00")) == expected


@pytest.mark.parametrize("zeros", [0, 3, 6, 9])
def test_the_size_of_an_epoch_stamp_tells_its_unit(zeros):
    text = stays(f"1773493500{'0' * zeros};1773493502{'0' * zeros}")
    assert jobs_in(text) == [("2026-03-14T13:05:00Z", "2026-03-14T13:05:02Z")]


def test_no_digit_is_lost():
    assert delays(stays("1790000000123456789;1790000000123456790")) == [1e-9]
    trace = trace_of("arrival,delay\n0.1,0.2\n0.3,1\n")
    assert trace.departure[0] == trace.arrival[1]


def test_a_spelling_may_change_down_the_file():
    text = stays("2026-03-14 09:00;2026-03-14 09:01", "15 Mar 2026 9:00 AM;15/03/2026 09:02")
    assert delays(text) == [60, 120]


def test_time_format_reads_what_nothing_else_does():
    text = stays("2026_073_09;2026_073_11")
    assert delays(text, time_format="%Y_%j_%H") == [7200]
    assert "does not match" in refusal(stays("9:00;9:10"), time_format="%Y-%m-%d")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["9:15;9:20"], [300]),
        (["9h;9h05", "9h10;10h"], [300, 3000]),
        (["09.15;09.20", "09.55;10.05"], [300, 600]),
        (["0915;0920", "0955;1005"], [300, 600]),
        (["08.00.10;08.03.20"], [190]),
        (["11:55 PM;12:05 AM", "12:10 AM;12:30 AM"], [600, 1200]),
        (["11:50 AM;11:58", "12:40;12:55 PM", "1:05 PM;1:15"], [480, 900, 600]),
        (["9:00 AM;9:10", "12:55;1:05", "4:50;5:10"], [600, 600, 1200]),
        (["9:50;9:58", "10:40;1:40", "2:05;2:15"], [480, 10800, 600]),
        (["08:00;19:00", "18:00;07:00"], [11 * 3600, 13 * 3600]),
        (["00:05.25;00:50.75"], [45.5]),
        (["58:05;58:50", "59:30;1:00:40"], [45, 70]),
        (["00:05:25;00:50:75", "01:00:99;01:02:99"], [45.5, 2]),
        (["0.375;0.385416667", "0.381944444;0.399305556"], [900, 1500]),
    ],
)
def test_times_of_day_and_stopwatch_readings(rows, expected):
    trace = trace_of(stays(*rows), strict=True)
    assert trace.clock.kind == "clock"
    assert delays(stays(*rows)) == expected


def test_sixtieths_of_an_hour_are_plain_numbers():
    assert trace_of(stays("0.083333333;0.116666667", "0.333333333;0.5")).clock.kind == "number"


def test_numbers_that_may_be_times_of_day_name_the_flag():
    text = stays("9.15;9.3", "9.55;10.1")
    assert "--time-format %H.%M" in warnings(trace_of(text))["read-as-number"]
    assert delays(text, time_format="%H.%M") == [900, 900]
    assert delays(stays("09.15;09.65"), unit="h") == [0.5]


def test_a_header_says_that_the_dot_parts_minutes_and_seconds():
    assert jobs_in("Arrival (mm.ss),Delay (mm.ss)\n5.10,1.30\n") == [(310, 400)]


@pytest.mark.parametrize("slip", ["19:20", "92:20"])
def test_a_slip_in_the_hour_is_pointed_out(slip):
    trace = trace_of(stays("9:10;9:15", f"9:12;{slip}", "9:30;9:35", "9:40;9:45"))
    assert "line 3" in warnings(trace)["long-stay"]


@pytest.mark.parametrize(
    "header",
    [
        "ADM_DATE,ADM_TIME,DIS_DATE,DIS_TIME",
        "Aufnahmedatum,Aufnahmezeit,Entlassdatum,Entlasszeit",
        "Date,Time,Date,Time",
        "Arrival,,Departure,\nDate,Time,Date,Time",
    ],
)
def test_each_time_of_day_takes_its_own_date(header):
    assert delays(table(header, "2026-03-01,09:00,2026-03-03,10:00")) == [49 * 3600]


def test_a_departure_date_with_no_time_is_not_an_open_job():
    rows = ["2026-03-01,9:00,2026-03-03,10:00", "2026-03-01,9:00,,", "2026-03-01,9:00,2026-03-03,"]
    trace = trace_of(table("Date In,Time In,Date Out,Time Out", *rows))
    assert (len(trace), trace.open, trace.reading.rejected) == (2, 1, 1)


def test_dates_beside_stamps_are_pointed_out():
    text = stays("2026-03-01 09:00;2026-03-02", "2026-03-01 10:00;2026-03-03")
    assert "dates-only" in warnings(trace_of(text))


def test_a_merged_cell_names_the_run_of_the_rows_below_it():
    trace = trace_of("Shift,In,Out\na,1,2\n,3,4\nb,1,2\n,3,4\n", run="Shift")
    assert trace.runs() == {"a": slice(0, 2), "b": slice(2, 4)}


def test_minutes_that_start_again_after_59_are_not_overlaid():
    text = stays("50:10.0;55:00.0", "59:50.0;00:20.5", "00:10.0;01:40.0")
    assert delays(text) == [290, 30.5, 90]
    assert times(trace := trace_of(text))[2] == ("01:00:10", "01:01:40")
    assert "hours-lost" in warnings(trace)


@pytest.mark.parametrize(("step", "spelling"), [(60, "%H%M"), (1, "%H%M%S")])
def test_many_whole_numbers_that_skip_60_to_99_are_times_of_day(step, spelling):
    def spelled(n):
        return (datetime(2026, 1, 1, 8) + timedelta(seconds=n * step)).strftime(spelling)[1:]

    assert set(delays(stays(*(f"{spelled(n)};{spelled(n + 7)}" for n in range(100))))) == {7 * step}
    assert trace_of(stays(*(f"{n};{n + 7}" for n in range(800, 853)))).clock.kind == "number"


def test_many_decimals_below_60_are_doubted():
    text = stays(*(f"{n}.{n:02};{n + 1}.{n:02}" for n in range(50)))
    assert "%M.%S" in warnings(trace_of(text))["read-as-number"]
    assert set(delays(text, time_format="%M.%S")) == {60}


def test_parts_of_a_time_in_columns_of_their_own():
    assert delays("Arrival,AM/PM,Departure,AM/PM\n8:50,AM,9:50,PM\n") == [13 * 3600]
    text = "No,Arrival,,,Departure,,\n,h,min,s,h,min,s\n1,9,0,10,9,2,5\n"
    assert jobs_in(text) == [("09:00:10", "09:02:05")]


def test_a_departure_just_before_its_arrival_is_a_typo():
    trace = trace_of(stays("09:00:00;09:04:00", "09:05:10;09:05:01", "09:06:00;09:08:00"))
    assert (len(trace), trace.reading.rejected) == (2, 1)


@pytest.mark.parametrize("date", ["2026-03-14", "14.03.26", "Sabtu 14 Maret 2026", "46095"])
def test_a_column_of_dates_fills_down(date):
    assert jobs_in(table("Date;In;Out", f"{date};9:00;9:10", ";23:55;0:05")) == [
        ("2026-03-14T09:00:00", "2026-03-14T09:10:00"),
        ("2026-03-14T23:55:00", "2026-03-15T00:05:00"),
    ]


def test_dotted_dates_with_short_years_are_not_times_of_day():
    assert delays(stays("14.03.26;16.03.26", "02.04.26;03.04.26")) == [2 * 86400, 86400]


def test_spreadsheet_day_numbers_are_dates():
    expected = [("2026-03-14T09:15:00", "2026-03-14T09:35:00")]
    assert jobs_in(stays("46095.3854166667;46095.3993055556")) == expected


def test_days_with_no_dates_are_not_overlaid():
    rows = [f"{day},9:{minute}0,9:{minute}5" for day in ("Mon", "Tue") for minute in (0, 1)]
    trace = trace_of(table("Day,Arrival,Departure", *rows))
    assert list(trace.runs()) == ["Mon", "Tue"]
    assert "--run" in warnings(trace)["assumed-runs"]


def test_an_hour_is_not_a_year():
    text = stays("Mar 3 09:15;Mar 4 10:15")
    assert delays(text) == [25 * 3600]
    assert "assumed-year" in warnings(trace_of(text))


def test_day_or_month_first_is_asked_only_when_it_matters():
    doubtful = "03/04/2026 09:00;04/04/2026 09:00"
    assert "--day-first or --month-first" in refusal(stays(doubtful))
    assert delays(stays(doubtful), day_first=True) == [86400]
    assert delays(stays(doubtful), month_first=True) == [31 * 86400]
    assert delays(stays(*[doubtful] * 5000, "13/04/2026 09:00;13/04/2026 10:00"))[0] == 86400
    assert delays(stays("03/04/2026 09:00;03/04/2026 09:01")) == [60]


def test_a_year_that_may_lead_is_asked_about():
    text = stays("26-03-01;26-03-02", "26-03-02;26-03-04")
    assert "--time-format" in refusal(text)
    assert delays(text, time_format="%y-%m-%d") == [86400, 2 * 86400]


def test_dates_that_a_spreadsheet_half_converted_are_doubted():
    trace = trace_of(stays("2026-12-03;2026-12-03", "13/03/2026;14/03/2026"))
    assert "swapped-dates" in warnings(trace)


def test_a_mistyped_year_is_pointed_out():
    rows = [f"2026-03-0{day};2026-03-0{day + 1}" for day in range(1, 9)]
    assert not warnings(trace_of(stays(*rows)))
    assert "line 10" in warnings(trace_of(stays(*rows, "2026-03-09;2062-03-10")))["distant-date"]


def test_offsets_and_zones_over_a_change_of_clocks():
    assert delays(stays("2026-03-29T01:50+01:00;2026-03-29T03:10+02:00")) == [1200]
    assert delays(stays("2026-03-29 01:50;2026-03-29 03:10"), tz="Europe/Berlin") == [1200]
    assert delays(stays("2026-10-25 02:50;2026-10-25 02:10"), tz="Europe/Berlin") == [1200]


def zones_by_abbreviation():
    """A moment in some zone for each abbreviation and offset that the tz database has."""
    moments = (
        datetime(2025, month, 15, 12, 30, tzinfo=ZoneInfo(zone))
        for zone in sorted(available_timezones())
        for month in (1, 7)
        if "/" in zone
    )
    return {(at.tzname(), at.utcoffset()): at for at in moments if at.tzname().isalpha()}


def test_every_abbreviation_of_the_tz_database_is_read_as_it_says():
    moments = zones_by_abbreviation()
    meanings = Counter(name for name, _ in moments)
    assert meanings["AEST"] == 1 < meanings["CST"]
    for (name, _), at in moments.items():
        end = (at + timedelta(minutes=1)).isoformat()
        text = stays(f"{at:%Y-%m-%d %H:%M:%S %Z};{end}", f"{at:%d %b %Y %I:%M %p %Z};{end}")
        options = {"tz": str(at.tzinfo)} if meanings[name] > 1 else {}
        assert delays(text, **options) == [60, 60], at


def test_an_abbreviation_with_several_meanings_is_pointed_out():
    dublin = stays("2026-03-29 00:50 GMT;2026-03-29 02:10 IST", "2026-03-28 00:50 GMT;")
    assert jobs_in(dublin, tz="Europe/Dublin")[1][1] == "2026-03-29T02:10:00+01:00"
    autumn = stays("2026-10-25 01:50 IST;2026-10-25 01:10 GMT")
    assert "Europe/Dublin" in warnings(trace_of(autumn))["assumed-zone"]
    chicago = stays("2026-01-05 09:00 CST;2026-01-05 09:01 CST")
    assert "CST taken as -06:00" in trace_of(chicago).reading.details
    assert jobs_in(chicago, tz="Europe/Berlin")[0][0] == "2026-01-05T16:00:00+01:00"


@pytest.mark.parametrize(
    ("rows", "seconds"),
    [
        (["Dec 31 23:59;Jan 1 00:01", "Jan 1 00:02;Jan 1 00:03"], [120, 60]),
        (["Feb 28 23:59;Mar 1 00:01"], [120]),
        (["Feb 28 23:59;Feb 29 00:01", "Feb 29 23:59;Mar 1 00:01"], [120, 120]),
        (["Dec 31 23:59;Jan 1 00:01", "Feb 28 23:59;Mar 1 00:01"], [120, 120]),
        (["Jan 5 09:00;Nov 5 09:00"], [305 * 86400]),
    ],
)
def test_dates_with_no_year_pass_new_year_and_the_end_of_february(rows, seconds):
    assert delays(stays(*rows)) == seconds


@pytest.mark.parametrize(
    ("duration", "seconds"),
    [
        ("250ms", 0.25),
        ("1:05", 65),
        ("0:01:05.5", 65.5),
        ("00.03.20", 200),
        ("2-03:00:00", 183600),
        ("1 day 02:00:00", 93600),
        ("1h30m", 5400),
        ("12:03:30 AM", 210),
        ("1899-12-31 00:03:30", 210),
        ("PT5M", 300),
        ("2 Min. 5 Sek.", 125),
    ],
)
def test_durations_that_name_their_unit(duration, seconds):
    assert delays(f"arrival;duration\n2026-03-14 09:00:07;{duration}\n") == [seconds]


def test_the_unit_of_a_bare_duration_is_never_guessed():
    text = "arrival,duration\n2026-03-14 09:00,5\n"
    assert "--duration-unit" in refusal(text)
    assert delays(text, duration_unit="min") == [300]
    late = "arrival,duration\n" + "2026-03-14 09:00,5ms\n" * 3000 + "2026-03-14 09:00,5\n"
    assert trace_of(late).reading.rejected == 1


@pytest.mark.parametrize("marker", ["", "NA", "-", "None", "Unknown", "null", "#N/A", "inf"])
def test_a_missing_departure_is_an_open_job(marker):
    assert jobs_in(stays("1;2", f"3;{marker}")) == [(1, 2), (3, None)]


def test_stamps_that_a_spreadsheet_rounded_are_refused():
    assert "rounded" in refusal("timestamp,elapsed_ms\n1.79001E+12,5\n1.79001E+12,7\n")


@pytest.mark.parametrize("stray", ["0", "1970-01-01 00:00:00"])
def test_a_stray_1970_stamp_is_a_rejected_row(stray):
    trace = trace_of(stays("1773493500;1773493501", f"{stray};1773493502", "1773493503;1773493504"))
    assert (len(trace), trace.reading.rejected) == (2, 1)


def test_a_start_outside_the_stay_voids_only_the_start():
    trace = trace_of("arrival,start,departure\n1,9,4\n2,3,5\n")
    assert times(trace) == [(1, None, 4), (2, 3, 5)]


@pytest.mark.parametrize(
    ("row", "typed", "seconds_after"),
    [
        ("1;9", "2.5", Fraction(3, 2)),
        ("23:50;0:20", "12:05 AM", 900),
        ("14/03/2026 09:00;14/03/2026 10:00", "14/03/2026 09:30", 1800),
        ("2026-03-14T09:00+01:00;2026-03-14T10:00+01:00", "09:30", 1800),
        ("1773493500;1773493600", "1773493510", 10),
    ],
)
def test_the_window_is_typed_in_the_files_own_kind_of_time(row, typed, seconds_after):
    trace = trace_of(stays(row))
    first = int(trace.arrival[0])
    moment = parse_instant(typed, trace.clock, "--from", first)
    assert moment - trace.clock.exact(first) == seconds_after
    with pytest.raises(TraceqError, match="--from"):
        parse_instant("soon", trace.clock, "--from", first)


def test_zeros_for_calls_that_gave_up_are_not_midnight():
    served = [f"18:0{n}:10,18:0{n}:47" for n in range(6)]
    gave_up = [f"18:1{n}:10,0:00:00" for n in range(3)]
    trace = trace_of(table("arrival,departure", *served, *gave_up))
    assert set((trace.departure - trace.arrival) / trace.clock.per_unit) == {37}
    assert "in 3 rows" in warnings(trace)["zero-times"]


def test_shifts_may_end_at_midnight():
    assert set(delays(table("arrival,departure", "15:00,23:00", *["16:00,0:00"] * 3))) == {8 * 3600}
