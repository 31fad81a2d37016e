import bz2
import gzip
import io
import lzma
import zipfile

import pyarrow as pa
import pytest

from tests.readers.reading import TWO, jobs_in, refusal, table, times, trace_of, warnings

PLAIN = "job,arrival,departure\n1,1.5,4\n2,2,5.25\n"
FOUR = ["1,0,4", "2,1,5", "3,7,9", "4,8,12"]


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "cp850",
        "mac-roman",
    ],
)
def test_encodings_keep_accented_names(encoding):
    trace = trace_of("Client;Arrivée;Départ\nZoé;1,5;4\nLéa;2;5,25\n".encode(encoding))
    assert trace.reading.columns == {"arrival": "Arrivée", "departure": "Départ"}
    assert times(trace) == TWO


def test_a_named_encoding_is_used():
    trace = trace_of("имя,arrival,departure\nЯ,1,2\n".encode("koi8-r"), encoding="koi8-r")
    assert trace.labels("имя").values == ("Я",)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN.rstrip(),
        PLAIN + "\x1a",
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("\n", ",\n"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        'job,arrival,departure\n1,"1,5",4\n2,2,"5,25"\n',
        '"job","arrival","departure"\n"1","1.5","4"\n\n"2","2","5.25"\n',
        'job,arrival,departure\n"two\nlines, ""quoted""",1.5,4\n5" disk,2,5.25\n',
        "Job  Arrival Time  Departure Time\n1    1.5           4\n2    2             5.25\n",
        "Job Arrival Time Departure Time\n1 1.5 4\n2 2 5.25\n",
        "```\n| job | arrival | departure |\n|--|--:|--|\n| 1 | 1.5 | 4 |\n| 2 | 2 | 5.25 |\n```\n",
        " job | arrival | departure\n----+----+----\n 1 | 1.5 | 4\n 2 | 2 | 5.25\n(2 rows)\n",
        "   job  arrival  departure\n0    1      1.5       4.00\n1    2      2.0       5.25\n",
        '"job,arrival,departure"\n"1,1.5,4"\n"2,2,5.25"\n',
        PLAIN.replace("\n", ";;\n"),
        "Bank queue, 3 March\nServers,2\n\n" + PLAIN,
        "# made by hand\n" + PLAIN.replace("2,2,", "# 9,9,9\n% note\n\n,,\n-,-,-\n2,2,"),
        PLAIN.replace("2,2,", "\nDay 2\njob,arrival,departure\n2,2,"),
        "job,Time,\n,Arrival,Departure\n1,1.5,4\n2,2,5.25\n",
        "job,arrival,departure\n1,1.5,4,,mean,2.9\n2,2,5.25,left, then came back\n",
        PLAIN.replace("departure\n", "departure\n(1),(2),(3)\n"),
        "Job,1,2\nArrival,1.5,2\nDeparture,4,5.25\n",
    ],
)
def test_a_table_saved_another_way_gives_the_same_jobs(text):
    assert jobs_in(text) == TWO


@pytest.mark.parametrize(
    "foot",
    [
        ["Total,16,30"],
        ["Mittelwert,4,7.5"],
        [",Average,3.5"],
        [",16,30"],
        [",4,7.5"],
        ["", "Throughput,0.33,", "L,1.2,", "Arrival rate,0.5,"],
        ["Observed by group 4"],
    ],
)
def test_sums_and_notes_under_a_table_are_not_jobs(foot):
    trace = trace_of(table("job,arrival,departure", *FOUR, *foot), strict=True)
    assert times(trace) == [(0, 4), (1, 5), (7, 9), (8, 12)]
    assert "left out" in trace.reading.details[-1]


@pytest.mark.parametrize("last", [",15,30", "x,16,30"])
def test_a_last_job_with_an_odd_id_is_still_a_job(last):
    assert len(jobs_in(table("job,arrival,departure", *FOUR, last))) == 5


@pytest.mark.parametrize("title", ["Total (wrong)", "Count: off by one", "# of users", "// parser"])
def test_a_ticket_may_be_titled_like_a_total_or_a_comment(title):
    rows = [f"{each},2026-03-01,2026-03-04" for each in ("Fix the login", "Add a page", title)]
    assert len(jobs_in(table("Summary,Created,Resolved", *rows))) == 3


def test_max_is_a_customer():
    assert len(jobs_in("name,arrival,departure\nAnn,1,2\nBob,2,3\nMax,3,4\n")) == 3


def test_a_row_shifted_by_a_stray_separator_is_rejected():
    trace = trace_of("name,age,arrival,departure,type\nA,1,1,2,x\nB,1,2,3,x\nLee, Ann,1,3,4,x\n")
    assert (len(trace), trace.reading.rejected) == (2, 1)
    assert "line 4" in warnings(trace)["rejected-rows"]


def test_unused_rows_of_a_form_are_no_grounds_to_refuse():
    trace = trace_of(PLAIN + "".join(f"{n},,\n" for n in range(3, 9)))
    assert (times(trace), trace.reading.rejected) == (TWO, 6)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["950;1.200,5", "1.100;2.450"], [(950, 1200.5), (1100, 2450)]),
        (["950;1,200.5", "1 100;2'450"], [(950, 1200.5), (1100, 2450)]),
        (["1,5;4", "2;5.25", "2,5;6,5"], [*TWO, (2.5, 6.5)]),
    ],
)
def test_thousands_and_decimal_marks(rows, expected):
    assert jobs_in(table("arrival;departure", *rows)) == expected


def test_a_mark_that_could_be_either_is_asked_about(cli, write):
    text = "arrival\tdeparture\n1,125\t2,375\n"
    assert "--decimal" in refusal(text)
    assert jobs_in(text, decimal="point") == [(1125, 2375)]
    result = cli("series", write(text), "--what", "jobs", "--decimal", "comma")
    assert "1.125,2.375" in result.stdout


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("jobs.csv", data)
    return packed.getvalue()


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd, zipped])
def test_compression_is_found_from_the_bytes(pack):
    packed = pack(PLAIN.encode())
    assert jobs_in(packed) == TWO
    assert "damaged or cut short" in refusal(packed[:-9])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"arrival,departure\n", "no rows"),
        (b"%PDF-1.7", "PDF"),
        (b"<html><table>", "web page"),
        (b"a.csv".ljust(257, b"\0") + b"ustar", "tar archive"),
        (bytes(range(256)) * 9, "not text"),
    ],
)
def test_what_is_no_table_is_named(content, cause):
    assert cause in refusal(content)


def test_one_odd_cell_does_not_make_a_first_row_the_header():
    rows = ["1,*60,7,7,1.5,4", "2,61,7,7,2,5.25", "3,62,7,7,6,7"]
    assert jobs_in(table(*rows), arrival=5, departure=6) == [*TWO, (6, 7)]
