"""What an exercise can ask, and what each level asks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from traceq.core import formatting

Kind = Literal["rate", "time", "jobs", "share", "curve"]


@dataclass(frozen=True)
class Question:
    name: str
    title: str
    kind: Kind
    #: Its letter on the handout.
    part: str

    def unit(self, time_unit: str | None) -> str:
        """The unit of its answer, where the trace's times are in `time_unit`."""
        time = formatting.symbol(time_unit) if time_unit else ""
        rate = f"jobs/{time}" if time else "jobs per unit of time"
        return {"rate": rate, "time": time, "jobs": "jobs"}.get(self.kind, "")

    def label(self, time_unit: str | None) -> str:
        """Its heading on an answer sheet, in letters that every editor keeps."""
        unit = "(time, n) pairs" if self.kind == "curve" else self.unit(time_unit)
        return f"({self.part}) {self.title.replace('×', 'x')}" + (f" [{unit}]" if unit else "")


QUESTIONS = {
    question.name: question
    for question in (
        Question("throughput", "Throughput", "rate", "a"),
        Question("curve", "Plot of n(t)", "curve", "b"),
        Question("population", "Mean population", "jobs", "b"),
        Question("delay", "Mean delay", "time", "c"),
        Question("little", "Throughput × mean delay", "jobs", "d"),
        Question("carried_in", "Time carried in", "time", "e"),
        Question("carried_out", "Time carried out", "time", "f"),
        Question("wait", "Mean wait", "time", "e"),
        Question("utilization", "Utilization", "share", "f"),
        Question("work", "Mean unfinished work", "time", "g"),
        Question("pk_wait", "P-K wait", "time", "h"),
    )
}

#: The three sides of Little's law, which every exercise asks for.
CORE = ("throughput", "population", "delay")
_BASIC = ("throughput", "curve", "population", "delay", "little")

LEVELS = {
    "basic": _BASIC,
    "edges": (*_BASIC, "carried_in", "carried_out"),
    "fcfs": (*_BASIC, "wait", "utilization", "work", "pk_wait"),
}
