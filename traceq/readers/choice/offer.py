"""What a container offers to the chooser, and what is said for and against a reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum

from traceq.readers.choice.sample import SampleTable


class Basis(IntEnum):
    """What a proposal rests on. The less that is, the more the values must show."""

    #: Seldom right. It is read only if the values confirm it, and is otherwise at most advised.
    DOUBT = 0
    #: The cells' spelling alone.
    GUESS = 1
    #: A name, such as `timestamp`, that says what the column holds but not which role it plays.
    VAGUE_NAME = 2
    NAME = 3
    #: A flag, or the declaration of a format.
    GIVEN = 4


@dataclass(frozen=True)
class Convention:
    """How some program writes durations, and which end of a job it stamps."""

    writer: str
    stamped: str
    #: How much it counts for that end.
    weight: float


@dataclass(frozen=True)
class Proposal:
    """A column that may play a role. Weights are points, of which a plain name is worth 10."""

    role: str
    column: str
    weight: float
    basis: Basis = Basis.NAME
    #: The unit of bare numbers, where the column's name does not give it.
    unit: str | None = None
    #: Whether that unit is only the usual one, so that the values should confirm it.
    unit_assumed: bool = False
    convention: Convention | None = None


@dataclass(frozen=True, eq=False)
class Offer:
    """Rows that may be jobs: a table, a list in a document, or the lines of one kind in a log."""

    table: SampleTable
    proposals: Sequence[Proposal]
    #: The roles that the user has settled, which every reading must keep.
    settled: Mapping[str, Proposal] = field(default_factory=dict)
    #: Whether a program wrote each row as its job ended.
    logged: bool = False
    #: Whether fine durations take the place of coarse stamps. A check of a log needs both.
    finest: bool = True
    #: What to call these rows, and how much speaks for them, where an input has several offers.
    name: str = ""
    weight: float = 0.0
    #: Whether that name is of something, such as a query, that may be a part of a job.
    may_be_part: bool = False


class Effect(Enum):
    """What a finding does to a reading, beside changing its score."""

    NONE = "none"
    #: The reading may be advised, but is not taken unasked.
    DOUBT = "doubt"
    #: Most rows would be rejected. If nothing else can be read, the reader shows those rows.
    FAULT = "fault"
    #: The rows are no jobs in this reading.
    OBJECTION = "objection"
    #: The columns' names cannot mean these roles together, so this was never a reading.
    UNFIT = "unfit"

    @property
    def fails(self) -> bool:
        return self in (Effect.FAULT, Effect.OBJECTION, Effect.UNFIT)


@dataclass(frozen=True)
class Evidence:
    """What one test found in the values."""

    reason: str
    weight: float = 0.0
    effect: Effect = Effect.NONE
    #: What no longer needs to be assumed: `columns`, `unit`, or `end` (which one is stamped).
    confirms: tuple[str, ...] = ()
    #: A role and the column that it points to for it.
    points_to: tuple[str, str] | None = None


def objection(reason: str) -> Evidence:
    return Evidence(reason, effect=Effect.OBJECTION)
