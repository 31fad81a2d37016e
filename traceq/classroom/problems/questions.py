"""What an exercise can ask, and what each level asks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from traceq.core import formatting

Kind = Literal["rate", "time", "jobs", "share", "number", "curve"]


@dataclass(frozen=True)
class Question:
    """One thing to work out. Answers are found and read by what is declared here."""

    name: str
    title: str
    kind: Kind
    #: Its letter on the handout.
    part: str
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

    def unit(self, time_unit: str | None) -> str:
        """The unit of its answer, where the trace's times are in `time_unit`."""
        time = formatting.symbol(time_unit) if time_unit else ""
        rate = f"jobs/{time}" if time else "jobs per unit of time"
        return {"rate": rate, "time": time, "jobs": "jobs"}.get(self.kind, "")

    def label(self, time_unit: str | None) -> str:
        """Its heading on an answer sheet, in letters that every editor keeps."""
        unit = "(time, n) pairs" if self.kind == "curve" else self.unit(time_unit)
        return f"({self.part}) {self.title.replace('×', 'x')}" + (f" [{unit}]" if unit else "")


_MEAN = r"(?:mean|average|avg\.?|expected|time.averaged?)"
_QUESTIONS = (
    Question(
        "throughput", "Throughput", "rate", "a",
        symbols="x λ lambda rate tput thru",
        phrases=r"thr?ough? ?put|thru ?put|(?:arrival|departure|completion) rate|durchsatz|"
        r"\bdebit\b|rendimiento|vazao|(?:how many |number of )?(?:jobs|customers|departures)\b"
        r"[a-z ]{0,30} per (?:sec|min|hour|unit)",
    ),
    Question(
        "curve", "Plot of n(t)", "curve", "b",
        phrases=r"\b(?:curve|pairs)\b|^(?:n ?t|steps?|plot|graph)$",
    ),
    Question(
        "population", "Mean population", "jobs", "b",
        symbols="n l nbar navg avgn meann en el ent pop",
        phrases=r"population|occupancy|(?:number|no\.|#) (?:of \w+|in (?:the )?system)|"
        r"how many (?:\w+ )?(?:are|is|jobs|customers)|"
        rf"\bn ?\(t\)|{_MEAN} (?:of )?(?:n|jobs|number)\b|jobs in (?:the )?system|"
        r"queue (?:length|size)|anzahl|poblacion|populacao|nombre moyen|numero medio",
    ),
    Question(
        "delay", "Mean delay", "time", "c",
        symbols="t w r d tbar tavg avgt meant et ew er",
        phrases=r"delay|(?:response|sojourn|residence|turnaround|system|flow) time|latency|"
        r"(?:wait\w* )?\btime\b(?!.averag).{0,30}\b(?:spen[dt]s?|in (?:the )?system)|"
        r"how long|verweil|retardo|demora|\bdelai|sejour|atraso",
        also_called="wait",
    ),
    Question(
        "little", "Throughput × mean delay", "jobs", "d",
        symbols="xt xw xr λt λw lambdat lambdaw product",
        phrases=r"(?:throughput|λ|lambda|\bx) ?(?:[×*·x]|times|multiplied by) ?(?:the )?"
        r"(?:mean |average )?(?:delay|[twr]\b)|\bproduct\b|\bmultiply\b|"
        r"(?:verify|check|confirm).*little|little'?s law (?:hold|is|check)|^little'?s? ?(?:law)?$",
        from_own_answers=True,
    ),
    Question("carried_in", "Time carried in", "time", "e", phrases=r"carr(?:ied|y).in\b"),
    Question("carried_out", "Time carried out", "time", "f", phrases=r"carr(?:ied|y).out\b"),
    Question(
        "wait", "Mean wait", "time", "e",
        symbols="wq tq w ew",
        phrases=r"\bwait|queue?ing (?:time|delay)|(?:time|delay) in (?:the )?queue|wartezeit|"
        r"espera|attente",
    ),
    Question(
        "utilization", "Utilization", "share", "f",
        symbols="ρ rho util load",
        phrases=r"utili[sz]a|auslastung|busy fraction|fraction of (?:the )?time",
    ),
    Question(
        "work", "Mean unfinished work", "time", "g",
        symbols="ut ubar avgu meanu eu",
        phrases=rf"unfinished|workload|\bu ?\(t\)|{_MEAN} work\b|^work\b",
    ),
    Question("pk_wait", "P-K wait", "time", "h", symbols="pk", method=r"\bp.?k\b|pollac"),
)  # fmt: skip
QUESTIONS = {question.name: question for question in _QUESTIONS}

#: The three sides of Little's law, which every exercise asks for.
CORE = ("throughput", "population", "delay")
_BASIC = ("throughput", "curve", "population", "delay", "little")

LEVELS = {
    "basic": _BASIC,
    "edges": (*_BASIC, "carried_in", "carried_out"),
    "fcfs": (*_BASIC, "wait", "utilization", "work", "pk_wait"),
}
