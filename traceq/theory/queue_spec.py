"""A queueing system as `model` and `simulate` take it, checked and in one unit of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from traceq.core.discipline import Discipline
from traceq.core.errors import TraceqError, printable, quoted
from traceq.theory import distributions as laws
from traceq.theory import notation
from traceq.theory.distributions import Distribution
from traceq.theory.means import overloaded
from traceq.theory.notation import Kendall, Quantities

#: Each class as `NAME:RATE:MEAN:SCV`, or as a tuple of those.
Priorities = str | Sequence[str | Sequence[object]]
_SECOND_MOMENT = "--service-second-moment"
#: What a kind of times is called, and the flags that give its SCV and its whole distribution.
GAPS = ("arrivals", "--arrival-scv", "--interarrival")
SERVICE = ("service times", "--service-scv", "--service")


@dataclass(frozen=True)
class Moments:
    """What is known of service times, or of the times between arrivals."""

    mean: float
    scv: float | None = None
    distribution: Distribution | None = None

    @property
    def exponential(self) -> bool:
        law = self.distribution
        return self.scv == 1 and isinstance(law, laws.Hyperexponential | laws.Gamma)


@dataclass(frozen=True)
class JobClass:
    """A Poisson stream of jobs, the SCV of whose service is known."""

    name: str
    arrival_rate: float
    service: Moments

    @property
    def load(self) -> float:
        return self.arrival_rate * self.service.mean


@dataclass(frozen=True)
class QueueSpec:
    kendall: Kendall
    arrival_rate: float
    gaps: Moments
    service: Moments
    discipline: Discipline
    classes: tuple[JobClass, ...]
    frame: float | None
    unit: str | None
    #: The mean time after which a waiting job gives up.
    patience: float | None = None
    second_moment_given: bool = False
    #: Whether a job of a higher class interrupts one in service, which later resumes.
    preemptive: bool = False
    #: How long the server stays away, each time that it finds no job.
    vacation: Distribution | None = None

    @property
    def shared(self) -> bool:
        return self.discipline == Discipline.SHARED

    @property
    def self_limiting(self) -> bool:
        """Whether something keeps the queue from growing without limit, at any load."""
        return bool(self.kendall.capacity or self.kendall.sources or self.patience)

    @property
    def load(self) -> float:
        """The number of servers that the arriving work would keep busy."""
        return self.arrival_rate * self.service.mean

    @property
    def utilization(self) -> float:
        return self.load / (self.kendall.servers or math.inf)

    @property
    def stable(self) -> bool:
        if self.gaps.scv == self.service.scv == 0 and math.isclose(self.utilization, 1):
            return True  # with no chance at all, each job leaves just as the next needs its server
        return self.self_limiting or not overloaded(self.utilization)

    def frame_probabilities(self) -> tuple[float, float]:
        """In one frame: of an arrival, and of a busy server finishing."""
        assert self.frame is not None
        return min(self.arrival_rate * self.frame, 1), min(self.frame / self.service.mean, 1)


def describe(
    kendall: str,
    *,
    arrival_rate: object = None,
    arrival_scv: object = None,
    interarrival: object = None,
    service_mean: object = None,
    service_rate: object = None,
    service_scv: object = None,
    service_second_moment: object = None,
    service: object = None,
    discipline: str | None = None,
    priority: Priorities = (),
    frame: object = None,
    patience: object = None,
    preemptive: bool = False,
    vacation: object = None,
) -> QueueSpec:
    """The system that these options describe. Options that contradict each other are refused."""
    name, read = notation.parse_kendall(kendall), Quantities()
    arrivals = {"--arrival-rate": arrival_rate, "--interarrival": interarrival}
    means = {"--service-mean": service_mean, "--service-rate": service_rate, "--service": service}
    spreads = {"--service-scv": service_scv, _SECOND_MOMENT: service_second_moment}
    classes = _classes(priority, name, read)
    if classes:
        _one_of(
            {"--priority": priority, **arrivals, **means, "--arrival-scv": arrival_scv, **spreads}
        )
        rate = sum(each.arrival_rate for each in classes)
        gaps, served = Moments(1 / rate, 1.0, laws.Exponential(1 / rate)), _mixture(classes, rate)
    else:
        if _one_of(arrivals) == "--interarrival":
            _one_of({"--interarrival": interarrival, "--arrival-scv": arrival_scv})
            gaps = _whole(name.arrivals, interarrival, "--interarrival", read)
            rate = 1 / gaps.mean
        else:
            rate = read.rate(arrival_rate, "--arrival-rate")
            gaps = _from_moments(name.arrivals, 1 / rate, arrival_scv, "--arrival-scv")
        served = _service(name.service, means, spreads, read)
    order = _discipline(name, discipline, classes)
    length = _frame(name, frame, min(gaps.mean, served.mean), read)
    stays = None if patience is None else read.time(patience, "--patience")
    away = None if vacation is None else notation.parse_distribution(vacation, "--vacation", read)
    system = QueueSpec(
        kendall=name,
        arrival_rate=rate,
        gaps=gaps,
        service=served,
        discipline=order,
        classes=classes,
        frame=length,
        unit=read.unit,
        patience=stays,
        second_moment_given=service_second_moment is not None,
        preemptive=bool(preemptive),
        vacation=away,
    )
    _check_extensions(system)
    _check_interruptions(system)
    return system


def _check_interruptions(system: QueueSpec) -> None:
    """Refuses preemption and vacations where neither `model` nor `simulate` could honour them."""
    if system.preemptive and system.discipline != Discipline.PRIORITY:
        raise TraceqError(
            "--preemptive lets a higher class interrupt a lower one, so it needs classes that are "
            "served by priority.",
            "Add --priority NAME:RATE:MEAN:SCV for each, and give no other --discipline.",
        )
    if system.preemptive and system.self_limiting:
        raise TraceqError(
            f"--preemptive is for a queue with room for every job, not for {system.kendall}.",
            "Write the queue like M/G/1, or leave --preemptive out.",
        )
    if system.vacation is None:
        return
    if system.kendall.servers != 1 or system.self_limiting or system.frame or system.shared:
        raise TraceqError(
            "--vacation is for one server that takes one job at a time, without a capacity, "
            "users, patience or frames.",
            "Write the queue like M/G/1, or leave --vacation out.",
        )
    if math.isinf(system.vacation.scv):
        raise TraceqError(
            "--vacation has an infinite variance, which makes the mean wait infinite at any load.",
            "Give a shape of more than 2.",
        )


def _check_extensions(system: QueueSpec) -> None:
    """Patience and a fixed number of users each have one model, which needs exponential times."""
    name, order = system.kendall, system.discipline
    plain = system.gaps.exponential and not system.classes
    one_line = name.servers and order == Discipline.FCFS and not (name.capacity or name.sources)
    if system.patience and not (plain and one_line and system.service.exponential):
        raise TraceqError(
            "--patience is for M/M/c (Erlang A), first come first served, without a capacity, "
            "users or classes.",
            "Write the queue like M/M/10, or leave --patience out.",
        )
    # Where nobody queues, only the mean of the service time matters.
    unqueued = system.shared or name.servers == name.capacity
    if name.sources and not (plain and (system.service.exponential or unqueued)):
        raise TraceqError(
            f"{name}: with a number of users, traceq has a formula only for exponential times "
            "and no classes.",
            f"Write it like M/M/1/{name.sources}/{name.sources}.",
        )


def _one_of(options: dict[str, object]) -> str:
    given = [flag for flag, value in options.items() if value is not None]
    if not given:
        first, *others = options
        raise TraceqError(f"{first} is missing. Give it, or {' or '.join(others)}.")
    if len(given) > 1:
        raise TraceqError(f"{given[0]} already settles what {given[1]} says. Give only one.")
    return given[0]


def _service(
    letter: str, means: dict[str, object], spreads: dict[str, object], read: Quantities
) -> Moments:
    value = means[flag := _one_of(means)]
    if flag == "--service":
        _one_of({flag: value, **spreads})
        return _whole(letter, value, flag, read)
    mean = read.time(value, flag) if flag == "--service-mean" else 1 / read.rate(value, flag)
    if spreads[_SECOND_MOMENT] is None:
        return _from_moments(letter, mean, spreads["--service-scv"], "--service-scv")
    second = read.squared_time(spreads[_one_of(spreads)], _SECOND_MOMENT)
    if (scv := round(second / mean**2 - 1, 13)) < 0:
        raise TraceqError(
            f"{_SECOND_MOMENT} is less than the square of the mean, which cannot be.",
            "If it is the variance, add the square of the mean to it.",
        )
    return _from_moments(letter, mean, scv, f"the SCV that {_SECOND_MOMENT} gives")


def _named_by(letter: str, mean: float) -> Distribution | None:
    """The distribution, if the letter and a mean fix it."""
    if letter == "D":
        return laws.Deterministic(mean)
    if letter in ("M", "E1"):
        return laws.Exponential(mean)
    return laws.Gamma(int(letter[1:]), int(letter[1:]) / mean) if letter[0] == "E" else None


def _from_moments(letter: str, mean: float, given_scv: object, what: str) -> Moments:
    scv = None if given_scv is None else notation.number(given_scv, what, zero=True)
    if law := _named_by(letter, mean):
        if scv is not None and not math.isclose(scv, law.scv, rel_tol=0.01):
            raise TraceqError(
                f"{what} is {scv:g}, but {letter} has an SCV of {law.scv:g}. "
                f"Write G in place of {letter}."
            )
        return Moments(mean, law.scv, law)
    if letter == "Geo" and scv is not None:
        raise TraceqError(f"{what}: in a Geo/Geo queue the frame fixes the SCV. Leave it out.")
    if letter == "H2":
        if scv is None or scv < 1:
            raise TraceqError(f"{what}: H2 needs an SCV of 1 or more. Give one, or write G.")
        return Moments(mean, scv, laws.Hyperexponential.from_moments(mean, scv))
    return Moments(mean, scv, laws.Deterministic(mean) if scv == 0 else None)


def _whole(letter: str, given: object, what: str, read: Quantities) -> Moments:
    law = notation.parse_distribution(given, what, read)
    named = _named_by(letter, law.mean)
    if named is None:
        agrees = letter == "G" or (letter == "H2" and isinstance(law, laws.Hyperexponential))
    else:
        family = laws.Discrete if letter == "D" else laws.Hyperexponential | laws.Gamma
        agrees = isinstance(law, family) and math.isclose(law.scv, named.scv, abs_tol=1e-12)
    if not agrees:
        remedy = "Give a rate or a mean" if letter == "Geo" else f"Write G in place of {letter}"
        raise TraceqError(f"{what} is {law.name}, which is not what {letter} means. {remedy}.")
    return Moments(law.mean, law.scv, law)


def _classes(priority: Priorities, name: Kendall, read: Quantities) -> tuple[JobClass, ...]:
    classes: dict[str, JobClass] = {}
    for given in [priority] if isinstance(priority, str) else priority or ():
        parts = given.split(":") if isinstance(given, str) else list(given)
        if len(parts) not in (3, 4) or not str(parts[0]).strip():
            raise TraceqError(
                f"--priority: {quoted(given)} is not a class. Write NAME:RATE:MEAN:SCV, "
                "such as gold:2/s:100ms:1."
            )
        label = str(parts[0]).strip()
        what = f"--priority {printable(label, 30)}"
        if label in classes:
            raise TraceqError(f"{what} is given twice. Give each class a name of its own.")
        rate, mean = read.rate(parts[1], f"{what} rate"), read.time(parts[2], f"{what} mean")
        scv = parts[3] if len(parts) == 4 else None
        served = _from_moments(name.service, mean, scv, f"{what} SCV")
        if name.arrivals != "M":
            raise TraceqError(f"--priority needs Poisson arrivals. Write M/G/1, not {name}.")
        if served.scv is None:
            raise TraceqError(f"{what} has no SCV. Add it: 1 if exponential, 0 if constant.")
        classes[label] = JobClass(label, rate, served)
    return tuple(classes.values())


def _mixture(classes: tuple[JobClass, ...], rate: float) -> Moments:
    """The service times of all the classes as one stream."""
    if len({(each.service.mean, each.service.scv) for each in classes}) == 1:
        return classes[0].service
    mean = sum(each.load for each in classes) / rate
    second = sum(each.load * each.service.mean * (1 + (each.service.scv or 0)) for each in classes)
    return Moments(mean, max(second / rate / mean**2 - 1, 0.0))


def _discipline(name: Kendall, given: str | None, classes: tuple[JobClass, ...]) -> Discipline:
    asked = None if given is None else notation.parse_discipline(given)
    if asked and name.discipline and asked != name.discipline:
        raise TraceqError(f"the queue's name says {name.discipline}, not {asked}. Give only one.")
    order = asked or name.discipline or (Discipline.PRIORITY if classes else Discipline.FCFS)
    if order == Discipline.PRIORITY and not classes:
        raise TraceqError("priority needs classes. Add --priority NAME:RATE:MEAN:SCV for each.")
    if order == Discipline.SHARED and (name.servers != 1 or name.service == "Geo"):
        raise TraceqError(f"processor sharing is for one server, without frames, not for {name}.")
    return order


def _frame(name: Kendall, given: object, longest: float, read: Quantities) -> float | None:
    if name.service != "Geo":
        if given is not None:
            raise TraceqError(f"--frame is for queues such as Geo/Geo/1, not {name}. Leave it out.")
        return None
    if given is None and read.unit:
        raise TraceqError(f"{name} needs the length of a frame. Add one, such as --frame 1s.")
    frame = 1.0 if given is None else read.time(given, "--frame")
    if frame > longest * (1 + 1e-12):
        raise TraceqError(
            "--frame is so long that the probability of an arrival or a departure in it would be "
            f"{frame / longest:.4g}. Give a frame of at most {longest:.4g}{read.unit or ''}."
        )
    return frame
