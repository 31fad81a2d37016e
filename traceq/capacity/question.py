"""What `whatif` is asked, and the checks of it that need no trace."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from traceq.capacity.only import conditions_of
from traceq.capacity.scenario import MOST_CHANGE
from traceq.core.errors import TraceqError, quoted
from traceq.core.units import parse_number
from traceq.measure.loop import Loop, parse_count, parse_users
from traceq.readers.options import Condition
from traceq.replay.change import Change

_MOST_SERVERS = 1_000_000


@dataclass(frozen=True)
class Question:
    """The arguments of `traceq.whatif`, which describes them, as they were given."""

    load: object
    speed: object
    use_servers: int | None
    add_servers: int | None
    target: str | None
    plan: object
    use_users: int | None
    users: int | None
    think: object
    only: str | Sequence[str] | Mapping[str, Any] | None = None

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return conditions_of(self.only)

    def change(self) -> Change:
        """The change, but for --use-users, which `load_in` adds once the log's users are known."""
        servers, added = _servers(self.use_servers, self.add_servers)
        if self.plan is not None and self.target is None:
            raise TraceqError(
                "--plan needs a target to meet.", "Add one, like --target wait-p80=20s."
            )
        if self.plan is not None and (servers or added):
            flag = "--use-servers" if servers else "--add-servers"
            raise TraceqError(f"--plan finds the servers, and {flag} sets them.", "Give one.")
        load, speed = parse_factor(self.load, "--load"), parse_factor(self.speed, "--speed")
        only = bool(self.conditions)
        if only and self.plan is not None:
            raise TraceqError("--plan staffs for all jobs, and --only changes some.", "Give one.")
        if only and load == speed == 1 and self.target is None:
            raise TraceqError(
                "--only says which jobs --load and --speed change, and neither is given.",
                "Add one. To measure some jobs alone, use --where.",
            )
        return Change(load, speed, servers, added, only=only)


def parse_factor(value: object, flag: str) -> float:
    """A multiple, written as 1.5, 1.5x or 150%."""
    text = str(value).strip().lower().rstrip("x×")
    factor = parse_number(text.removesuffix("%") or value, flag) / (100 if "%" in text else 1)
    if text.startswith("+") or not 1 / MOST_CHANGE <= factor <= MOST_CHANGE:
        raise TraceqError(
            f"{flag} {quoted(value)} is not a multiple between a millionth and a million. "
            "Write 1.5 for half as much again, or 0.5 for half."
        )
    return float(factor)


def load_in(load: float, use_users: object, loop: Loop | None) -> float:
    """In a closed loop the load is a whole number of users, as a multiple of the log's."""
    if loop is None and use_users is not None:
        raise TraceqError(
            "--use-users needs a load test, and this log does not name users who wait for answers.",
            "Say how many it had with --users, or scale its arrivals with --load.",
        )
    if loop is None:
        return load
    if use_users is None:
        return parse_users(max(round(loop.users * load), 1), "the number of users") / loop.users
    if load != 1:
        raise TraceqError("--use-users and --load both set the load.", "Give one.")
    return parse_users(use_users, "--use-users") / loop.users


def _servers(use: object, add: object) -> tuple[int | None, int]:
    if use is not None and add is not None:
        raise TraceqError("--use-servers and --add-servers both set the servers.", "Give one.")
    if add is not None and not re.fullmatch(r"[-+]?[0-9]{1,6}", str(add)):
        raise TraceqError(f"--add-servers {quoted(add)} is not a whole number, such as 2 or -1.")
    wanted = None if use is None else parse_count(use, "--use-servers", _MOST_SERVERS)
    return wanted, int(str(add or 0))
