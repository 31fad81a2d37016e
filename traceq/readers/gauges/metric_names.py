"""What the name of a metric, or of a dashboard's column, says that it holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from traceq.core.units import unit_named
from traceq.readers.tables.column_names import header_unit, words_of

#: `count` is of finished jobs and `sum` of their latencies, each as a running total or by row.
Role = Literal["gauge", "count", "sum", "rate", "latency", "percentile", "other"]

_IN_FLIGHT = r"in ?flight|in ?progress|in ?system|scur|concurren\w+|outstanding|population|wip"
_LATENCY = r"latency|latencies|duration|delay|(response|request|resp|req|rq) ?time|rt|elapsed"
_NO_MEAN = r"p ?(50|75|9\d+)|\d+ ?th|percentiles?|pctl?|quantiles?|median|max\w*|min|minimum|upper"
_OTHER = (
    r"cpu|mem\w*|rss|bytes?|size|errors?|fail\w*|[45] ?xx|gc|users?|vus?|limit|idle|bucket|created"
    r"|gsum|id|pid|index|row|unnamed"
)
_RATE = r"rate|i?rate|[rqt]p[sm]|throughput|per (s|sec|second|min|minute|h|hour)"
#: The first row that matches a name's words gives its role.
_ROLES: tuple[tuple[str, Role], ...] = (
    (_OTHER, "other"),
    # Micrometer's timer of active requests has a sum too, of how long they have run so far.
    (rf"({_IN_FLIGHT}|active|current)\b.*\b(max\w*|peak|(duration|seconds) sum)", "other"),
    (rf"(max\w*|peak)\b.*\b({_IN_FLIGHT}|active|current|connections?)", "other"),
    (rf"{_IN_FLIGHT}|active|current|gauge|busy", "gauge"),
    (rf"(?<!per )({_NO_MEAN})(?!$)|(?<!per )(?!min$)({_NO_MEAN})", "percentile"),
    (r"sum(?= (rate|irate|increase)\b|$)|(seconds|milliseconds|time|duration) total", "sum"),
    (r"count(?= (rate|irate|increase)\b|$)", "count"),
    (_LATENCY, "latency"),
    (_RATE, "rate"),
    (r"connections?|sessions?", "gauge"),
    (r"total|requests|calls|hits|completed", "count"),
    (r"mean|average|avg", "latency"),
)
#: Labels that tell one process of a service from another.
_INSTANCE = re.compile(
    r"\b(instance|pod|host\w*|node|replica|task|container|machine|worker|pid|job|service|app"
    r"|namespace|cluster|server|upstream|backend)\b"
)
_SELECTOR = re.compile(r"\s*([\w:.]*)\s*\{(.*)\}\s*")
_LABEL = re.compile(r'([\w.]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^,\s]*))')
_RATE_OF = re.compile(r"\b(i?rate|increase)\s*\(")
_QUERY_WORDS = re.compile(
    r"\b(by|without)\s*\([^()]*\)|\[[^\]]*\d[smhd]\]|\[\$\w+\]|\{[^{}]*\}"
    r"|\b(sum|avg|i?rate|increase|avg_over_time)\s*(?=\(|by\b|without\b)"
)
_PER = re.compile(r"(?:/|\bper[ _]+)\s*([^\W\d_]+)\W*$")


def with_labels(name: str) -> tuple[str, dict[str, str]]:
    """A heading such as `requests{pod="a"}` as its metric and its labels."""
    if not (found := _SELECTOR.fullmatch(name)):
        return name, {}
    labels = {key: quoted or bare for key, quoted, bare in _LABEL.findall(found[2])}
    return labels.pop("__name__", found[1]), labels


def _spelled(name: str) -> str:
    """The words of a name. Of a query, only those of the metrics in it."""
    return " ".join(words_of(_QUERY_WORDS.sub(" ", name)))


@lru_cache(4096)
def role_of(name: str) -> Role:
    """The likeliest role of a series of this name."""
    spelled = _spelled(name)
    if re.fullmatch(r"\s*\d+(\.\d+)?\s*%\s*", name):
        return "percentile"
    if re.search(r"_sum\b.*/.*_count\b", name):
        return "latency"
    role = next((role for words, role in _ROLES if re.search(rf"\b({words})\b", spelled)), None)
    if role in ("count", None) and rate_period(name):
        return "rate"
    return role or "other"


def is_rate_query(name: str) -> bool:
    """Whether a name is a query whose values are per second, whatever they look like."""
    found = _RATE_OF.search(name)
    return bool(found and found[1] != "increase")


def rate_period(name: str) -> str | None:
    """The unit of time in a name such as `Requests/s`, `calls per minute` or `rpm`."""
    if short := re.search(r"\b[rqt]p([sm])\b", _spelled(name)):
        return "s" if short[1] == "s" else "min"
    found = _PER.search(name.lower())
    return unit_named(found[1]) if found else None


def latency_unit(name: str) -> str | None:
    """The unit in a name such as `http_request_duration_seconds_sum` or `Latency (ms)`."""
    return header_unit(_QUERY_WORDS.sub(" ", name)) or header_unit(family_of(name))


def family_of(name: str) -> str:
    """The words that a histogram's count and sum share."""
    return re.sub(r"\s*\b(count|sum|total)$", "", _spelled(name))


def preference(name: str, gauge: str) -> tuple[int, ...]:
    """Orders the candidates for the latency, or the rate, that belongs with a gauge: best last."""
    words = _spelled(name).split()
    of_requests = bool({"request", "requests", "req", "rq", "handling"} & set(words))
    outgoing = bool({"client", "upstream", "outgoing", "db"} & set(words) - set(words_of(gauge)))
    timed = bool(re.search(rf"\b({_LATENCY})\b", " ".join(words)) or latency_unit(name))
    return not outgoing, timed, len(set(words) & set(words_of(gauge))), of_requests


def surely_in_flight(name: str) -> bool:
    return bool(re.search(rf"\b({_IN_FLIGHT})\b", _spelled(name)))


@lru_cache(4096)
def names_an_instance(label: str) -> bool:
    return bool(_INSTANCE.search(" ".join(words_of(label))))


def instances_in(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """For headings such as `rps web1` and `rps web2`, the metric and the instance of each.

    It is empty unless every role that has several headings has one for each of the same instances.
    """
    found = {}
    instances = []
    for role in ("gauge", "count", "sum", "rate", "latency"):
        words = {name: re.findall(r"[^\s_:|]+", name) for name in names if role_of(name) == role}
        if len(words) < 2:
            continue
        common = set.intersection(*map(set, words.values()))
        for name, own in words.items():
            metric = " ".join(word for word in own if word in common)
            found[name] = metric, " ".join(word for word in own if word not in common)
        instances.append(frozenset(found[name][1] for name in words))
    same_roles = all(role_of(metric) == role_of(name) for name, (metric, _) in found.items())
    return found if len(instances) > 1 and len(set(instances)) == 1 and same_roles else {}
