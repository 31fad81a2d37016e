"""Questions, and the words by which answers to them are found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from traceq.core import formatting

Kind = Literal["rate", "time", "square", "jobs", "share", "number", "curve"]
#: The letters of a problem's parts. They stop before K and L, which are symbols too.
LETTERS = "abcdefghij"


class Noun(NamedTuple):
    """What a problem calls its jobs."""

    one: str = "job"
    many: str = "jobs"


JOBS = Noun()


def unit_of(kind: Kind, time_unit: str | None, noun: Noun = JOBS) -> str:
    time = formatting.symbol(time_unit) if time_unit else ""
    rate = f"{noun.many}/{time}" if time else f"{noun.many} per unit of time"
    units = {"rate": rate, "time": time, "square": time and f"{time}²", "jobs": noun.many}
    return units.get(kind, "")


@dataclass(frozen=True, eq=False)
class Question:
    """One thing to work out. Answers are found and read by what is declared here."""

    name: str
    title: str
    kind: Kind
    #: Its letter and its words on the handout.
    part: str = ""
    text: str = ""
    #: The symbols that stand for it, in lower case and without punctuation: E[N] is "en".
    symbols: str = ""
    #: A pattern of the words that name it, besides its title, in lower case without accents.
    phrases: str = ""
    #: A pattern of words that mean this question, whatever else a heading says.
    method: str = ""
    #: Another question whose words some books use for this one.
    also_called: str = ""
    #: Whether it asks the student to go on from their own answers, rounded as those are.
    from_own_answers: bool = False
    #: Whether it is one of the three sides of Little's law, which are asked of any trace.
    core: bool = False
    #: A pattern of the words that tell it from the same question about another system: "SJF".
    case: str = ""
    #: A pattern of words that make a number beside them something else, such as its complement.
    unlike: str = ""
    #: The title of an empty grid that the handout has for it.
    paper: str = ""
    #: What its problem calls the jobs. After a number, these words mean what "jobs" does.
    noun: Noun = JOBS
    #: The unit of a plain number, such as "Mbit/s" or "dollars". Nothing converts it.
    own_unit: str = ""
    #: The unit of time of its key and of a bare answer, where that is not the problem's.
    time_unit: str | None = None
    #: The questions from which it must be told apart, and itself.
    peers: Vocabulary = field(default_factory=lambda: Vocabulary(), repr=False)

    def under(self, name: str, title: str, case: str, text: str = "") -> Question:
        """This question about one of several systems or classes."""
        own = replace(self, name=f"{name}_{self.name}", title=f"{self.title}, {title}", text=text)
        return replace(own, case=case, also_called=f"{name}_{self.also_called}")

    @property
    def words(self) -> str:
        """Its title within a sentence."""
        return self.title[0].lower() + self.title[1:] if self.title[1].islower() else self.title

    def unit(self, time_unit: str | None) -> str:
        """The unit of its answer, where the problem's times are in `time_unit`."""
        return self.own_unit or unit_of(self.kind, self.time_unit or time_unit, self.noun)

    @property
    def heading(self) -> str:
        """Its letter and title on an answer sheet, in letters that every editor keeps."""
        return f"({self.part}) {self.title.replace('×', 'x')}"

    def label(self, time_unit: str | None) -> str:
        unit = "(time, n) pairs" if self.kind == "curve" else self.unit(time_unit)
        return f"{self.heading} [{unit}]" if unit else self.heading


class Vocabulary(dict[str, Question]):
    """The quantities that students may name in answers to one kind of problem."""

    def __init__(self, *questions: Question) -> None:
        super().__init__({each.name: replace(each, peers=self) for each in questions})

    def __hash__(self) -> int:  # type: ignore[override]
        return id(self)

    @property
    def is_fixed(self) -> bool:
        """Whether a handout defines its symbols. A trace may be set with those of any book."""
        return not any(each.core for each in self.values())

    def only(self, *names: str) -> Asked:
        return {name: self[name] for name in names}


#: Some questions of one vocabulary, by name.
Asked = Mapping[str, Question]


def vocabulary_of(asked: Asked) -> Vocabulary:
    return next(iter(asked.values())).peers


def numeric(asked: Asked) -> list[Question]:
    return [each for each in asked.values() if each.kind != "curve"]


def lettered(*asked: Question, besides: Sequence[Question] = ()) -> Asked:
    """Questions as parts (a), (b) and so on. Students may mention those `besides` too."""
    parts = [replace(each, part=LETTERS[n]) for n, each in enumerate(asked)]
    return Vocabulary(*parts, *besides, _RATE).only(*(each.name for each in asked))


CHANCE = r"(?:probability|prob\.?|chance|\bp ?\()"
_MEAN = r"(?:mean|average|avg\.?|expected|time.averaged?)"
#: What can be asked about the jobs of a trace.
QUESTIONS = Vocabulary(
    Question(
        "throughput",
        "Throughput",
        "rate",
        "a",
        "Find the throughput X: the departures in the window per unit of time.",
        core=True,
        symbols="x λ lambda rate tput thru",
        phrases=r"thr?ough? ?put|thru ?put|(?:arrival|departure|completion) rate|durchsatz|"
        r"\bdebit\b|rendimiento|vazao|(?:how many |number of )?(?:jobs|customers|departures)\b"
        r"[a-z ]{0,30} per (?:sec|min|hour|unit)",
    ),
    Question(
        "curve",
        "Plot of n(t)",
        "curve",
        "b",
        "Plot n(t), the number of jobs in the system, over the window.",
        paper="n(t)",
        phrases=r"\b(?:curve|pairs)\b|^(?:n ?t|steps?|plot|graph)$",
    ),
    Question(
        "population",
        "Mean population",
        "jobs",
        "b",
        "Find N, the time average of the number of jobs in the system.",
        core=True,
        symbols="n l nbar navg avgn meann en el ent pop",
        phrases=r"population|occupancy|(?:number|no\.|#) (?:of \w+|in (?:the )?system)|"
        r"how many (?:\w+ )?(?:are|is|jobs|customers)|"
        rf"\bn ?\(t\)|{_MEAN} (?:of )?(?:n|jobs|number)\b|jobs in (?:the )?system|"
        r"queue (?:length|size)|anzahl|poblacion|populacao|nombre moyen|numero medio",
    ),
    Question(
        "delay",
        "Mean delay",
        "time",
        "c",
        "Find the mean delay T, from arrival to departure, of the jobs that depart in the window.",
        core=True,
        symbols="t w r d tbar tavg avgt meant et ew er",
        phrases=r"delay|(?:response|sojourn|residence|turnaround|system|flow) time|latency|"
        r"(?:wait\w* )?\btime\b(?!.averag).{0,30}\b(?:spen[dt]s?|in (?:the )?system)|"
        r"how long|verweil|retardo|demora|\bdelai|sejour|atraso",
        also_called="wait",
    ),
    Question(
        "little",
        "Throughput × mean delay",
        "jobs",
        "d",
        "Check Little's law: work out X × T, and compare it with N.",
        symbols="xt xw xr λt λw lambdat lambdaw product",
        phrases=r"(?:throughput|λ|lambda|\bx) ?(?:[×*·x]|times|multiplied by) ?(?:the )?"
        r"(?:mean |average )?(?:delay|[twr]\b)|\bproduct\b|\bmultiply\b|"
        r"(?:verify|check|confirm).*little|little'?s law (?:hold|is|check)|^little'?s? ?(?:law)?$",
        from_own_answers=True,
    ),
    Question(
        "carried_in",
        "Time carried in",
        "time",
        "e",
        "Find the time carried in: how long the jobs that are present when the window opens have "
        "been in the system by then, in all.",
        phrases=r"carr(?:ied|y).in\b",
    ),
    Question(
        "carried_out",
        "Time carried out",
        "time",
        "f",
        "Find the time carried out: how long the jobs that are present when the window closes "
        "have been in the system by then, in all. Use it to account for the gap in Little's law.",
        phrases=r"carr(?:ied|y).out\b",
    ),
    Question(
        "wait",
        "Mean wait",
        "time",
        "e",
        "Find the mean wait, from arrival to the start of service.",
        symbols="wq tq w ew",
        phrases=r"\bwait|queue?ing (?:time|delay)|(?:time|delay) in (?:the )?queue|wartezeit|"
        r"espera|attente",
    ),
    Question(
        "utilization",
        "Utilization",
        "share",
        "f",
        "Find the server's utilization ρ over the window.",
        symbols="ρ rho util load",
        unlike=r"\b(?:idle|empty|free|not?)\b",
        phrases=r"utili[sz]a|auslastung|busy fraction|fraction of (?:the )?time",
    ),
    Question(
        "work",
        "Mean unfinished work",
        "time",
        "g",
        "Find the time average of U(t), the service still owed to the jobs present.",
        paper="U(t)",
        symbols="ut ubar avgu meanu eu",
        phrases=rf"unfinished|workload|\bu ?\(t\)|{_MEAN} work\b|^work\b",
    ),
    Question(
        "pk_wait",
        "P-K wait",
        "time",
        "h",
        "Find the wait that the Pollaczek–Khinchine formula predicts from these jobs' arrival "
        "rate and service times.",
        symbols="pk",
        method=r"\bp.?k\b|pollac",
    ),
)


def _of_a_model(name: str, text: str, **changes: Any) -> Question:
    return replace(QUESTIONS[name], text=text, part="", core=False, **changes)


# What several levels ask about a model. There W is the delay, as in the models' own working.
_RATE = _of_a_model("throughput", "")
UTILIZATION = _of_a_model("utilization", "Find the server's utilization ρ.", symbols="ρ rho util u")
POPULATION = _of_a_model("population", "Find the mean number L of jobs in the system.")
DELAY = _of_a_model(
    "delay", "Find the mean delay W, which is the wait plus the service.", symbols="t w ws et ew"
)
WAIT = _of_a_model(
    "wait",
    "Find the mean wait Wq, from arrival to the start of service.",
    symbols="wq tq ewq etq",
    also_called="delay",
)
QUEUE = Question(
    "queue",
    "Mean number waiting",
    "jobs",
    text="Find the mean number Lq of jobs that are waiting.",
    symbols="lq nq elq enq",
    method=r"(?:number|no\.|#|jobs|customers)\b.{0,20}\b(?:waiting$|in (?:the )?(?:queue|line))|"
    r"queue (?:length|size)|\b[ln]q\b",
)
SERVICE = Question(
    "service",
    "Mean service time",
    "time",
    text="Find the mean service time E[S].",
    symbols="s es ex",
    phrases=rf"{_MEAN} service|service time",
)
SECOND_MOMENT = Question(
    "second_moment",
    "Second moment",
    "square",
    text="Find the second moment E[S²] of the service time.",
    symbols="es2 ex2",
    method=r"(?:second|2nd) moment|mean.square",
)
EMPTY = Question(
    "empty",
    "Probability of an empty system",
    "share",
    text="Find the probability P0 that the system is empty.",
    symbols="p0 π0 pi0",
    unlike=r"\b(?:busy|not|non|occupied)\b",
    method=r"\bempty|\bidle|no (?:jobs|customers)",
)
