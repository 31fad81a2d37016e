import pytest

from traceq.classroom.answers.headings import identity_in, part_in, question_in, unit_asked
from traceq.classroom.answers.units import Unit
from traceq.classroom.levels import LEVELS

HEADINGS = {
    "throughput": [
        *("X", "λ", "lambda (jobs/s)", "THROUGHPUT", "a) Throughput", "Durchsatz", "q1_throughput"),
        "(a) What is the throughput of the system over the interval [0, 15]?",
        "1. How many jobs per second does the system complete?",
        "Six jobs have the delays shown in the table. What is the throughput?",
        "Q1: Compute the average throughput (number of jobs completed per unit time)",
        "How many jobs leave the system per second, on average?",
        "Throughput (show your working)",
        *("Total throughput", "lambda_hat"),
        "Job 1 arrives at 0.5 and leaves at 4.5; the rest are in the table. Find the throughput.",
        "Part (a): Find the throughput. Include units",
    ],
    "population": [
        *("N", "L", "N̄", "E[N]", "avg_n", "mean_population", "Average n(t)", "Avg # in system"),
        "(b) Plot n(t), the number of jobs in the system, and find its average",
        "What is the time-average number of customers in the system?",
        "On average, how many jobs are in the system?",
        "Using the throughput and the mean delay, find the mean population",
        "Average number in system (L)",
        *("L_bar", "Average L", "Average queue size", "MeanNumberInSystem"),
        "What is the average number of jobs in the system (including those waiting)?",
    ],
    "delay": [
        *("T", "W", "T (s)", "mean_delay_s", "Avg. response time", "Mean sojourn time [min]"),
        "(c) What is the mean delay?",
        "How long does a job spend in the system on average?",
        "What is the average time a job spends in the system (waiting plus service)?",
        "Using Little's law and your throughput, what is the mean delay?",
        "Use your throughput to find the mean delay",
        "Average waiting time in the system",
        *("W_bar", "AvgResponseTime", "What is the mean delay? (Job 1 arrives at 0.5)"),
        "Mean delay (total delay / number of jobs)",
    ],
    "little": [
        *("X*T", "λW", "Little's law", "Throughput x Delay", "littles_law"),
        "Verify Little's law: what is throughput × mean delay?",
        "Does Little's law hold?",
        "Does Little's law hold for the throughput and delay that you found?",
    ],
    "wait": ["Wq", "Mean wait", "Mean queueing delay", "Average time in the queue"],
    "pk_wait": ["Mean wait by the Pollaczek-Khinchine formula", "PK wait"],
    "work": ["Average of U(t)", "What is the mean unfinished work?"],
    "utilization": ["ρ", "Server utilisation (%)"],
    None: [
        *("Timestamp", "Email Address", "Total score", "Total points", "Completion time", "Name"),
        *("Points - What is the throughput?", "Feedback - (c) Mean delay", "Mean delay [Score]"),
        "Explain how you found the throughput",
        "How long did this homework take you?",
        "Upload your plot of n(t)",
        *("Sum of the delays", "Total delay", "What is the delay of job 3?", "Average"),
        "What is the peak number of jobs in the system?",
        "What is the area under n(t)?",
        "Any comments on the delay question?",
        "How many hours did you spend on this?",
    ],
}


@pytest.mark.parametrize(("heading", "name"), [(h, n) for n, hs in HEADINGS.items() for h in hs])
def test_the_question_in_a_heading(heading, name):
    assert question_in(heading) == name


@pytest.mark.parametrize("unit", [None, "s", "d"])
@pytest.mark.parametrize("level", LEVELS)
def test_the_sheets_own_labels_are_read_back(level, unit):
    asked = LEVELS[level].asked
    for name, question in asked.items():
        for heading in (question.label(unit), question.title.replace("Plot of ", "")):
            assert question_in(heading, asked) == name.replace("curve", "population")


@pytest.mark.parametrize("level", LEVELS)
def test_the_handouts_questions_can_be_pasted_into_a_form(level):
    asked = LEVELS[level].asked
    for name, question in asked.items():
        heading = f"({question.part}) {question.text}"
        assert question_in(heading, asked) == name.replace("curve", "population")
        assert unit_asked(heading) == Unit()


@pytest.mark.parametrize(
    ("heading", "part"),
    [("(b)", "b"), ("Q3", "c"), ("Part A", "a"), ("1c", "c"), ("Response 2", "b"), ("d", "d")],
)
def test_a_bare_letter_or_number(heading, part):
    assert part_in(heading) == part


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("What is your student ID? (keep the leading zeros)", "id"),
        ("student_id", "id"),
        ("StudentNumber", "id"),
        ("Matrikelnummer", "id"),
        ("SIS Login ID", "id"),
        ("E-Mail-Adresse", "email"),
        ("Your full name", "name"),
        ("Surname", "last"),
        ("Which variant did you get?", "variant"),
    ],
)
def test_who_a_heading_asks_for(heading, role):
    assert identity_in(heading)[0] == role


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Delay (ms)", Unit("ms")),
        ("delay_min", Unit("min")),
        ("What is the throughput, in jobs per minute?", Unit("min", per=True)),
        ("Mean delay (W)", Unit()),
        ("Mean delay, as in part (d)", Unit()),
        ("Mean delay in the first 15 minutes", Unit()),
        ("Mean delay (times in the table are in minutes; answer in seconds)", Unit("s")),
    ],
)
def test_the_unit_in_a_heading(heading, unit):
    assert unit_asked(heading) == unit
