"""Trying the formats on a sample: on its lines as they are, and inside any envelope."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module

from traceq.core.errors import ResultWarning, TraceqError, quoted
from traceq.readers.formats import catalog, index
from traceq.readers.formats.converted import as_table, with_json_fields
from traceq.readers.layout import Layout
from traceq.readers.logparse.declaration import Declaration
from traceq.readers.logparse.declared import declared, flagged
from traceq.readers.logparse.envelopes import View, views
from traceq.readers.options import ReadOptions
from traceq.readers.tables.sample import Sample

#: The modules that a declaration's `reader` may name. Each has `layout(found, sample, options)`.
_READERS = ("access", "application", "haproxy", "jmeter", "k6", "slurm", "tracing", "vllm", "w3c")
#: These readers find the fields anew in each view, so the first view that they can read is taken.
_GUESSING = ("access", "application")
#: What nginx, Apache and their like write, and an application's own lines do not.
_OF_SERVERS = (
    r"\d\d/\w{3}/\d{4}:\d\d:"
    r"|\b(?:rt|req(?:uest)?_?time|apptime|time_local|time_iso8601|msec"
    r'|upstream_response_time)"?[=:] ?"?\d'
)


def detect(sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout that the options describe or name, or that the sample shows."""
    if options.log_format is not None:
        from traceq.readers.formats import custom

        return custom.layout(sample, options)
    search = _Search(sample, options)
    if options.format is None:
        return search.anything()
    layouts = catalog.named(str(options.format))
    wider = search.widened
    if found := search.first(layouts, signed=True) or wider.first(layouts, signed=True):
        return found.layout
    if found := search.first([each for each in layouts if not each.refuse]):
        return found.layout
    if layout := _converted(layouts, sample, options):
        return layout
    search.give_up()
    raise TraceqError(
        f"{sample.name} does not look like {options.format}.",
        "Leave out --format to detect it, or paste the server's format into --log-format.",
    )


def converted(sample: Sample, options: ReadOptions) -> Layout | None:
    """The layout of a JSON log that was flattened into a table, or of a table saved as JSON."""
    names = index.with_keys_in(sample.top)
    names += [name for name, header in index.marks("header") if sample.names_all(header)]
    layouts = [each for name in dict.fromkeys(names) for each in catalog.shipped(name)]
    return _converted(layouts, sample, options)


def _converted(
    layouts: Sequence[Declaration], sample: Sample, options: ReadOptions
) -> Layout | None:
    for found in layouts:
        table = None
        if found.json and not found.records:
            table = with_json_fields(found, sample)
        elif found.header and sample.names_all(found.header):
            table = as_table(found, sample)
        if table and (layout := _layout(found, table, options)):
            times = [each.column for each in layout.roles.values()]
            if any(map(len, table.first_cells(layout, times).values())):
                return layout
    return None


@dataclass(frozen=True)
class _Found:
    layout: Layout
    #: How many jobs it finds in the sample; infinite for a table or a document, which is sure.
    jobs: float
    priority: int = 0


@dataclass(frozen=True)
class _Search:
    sample: Sample
    options: ReadOptions
    #: Refusals, which stand only if nothing else reads the sample.
    errors: list[TraceqError] = field(default_factory=list)

    @cached_property
    def views(self) -> list[View]:
        return views(self.sample)

    @cached_property
    def widened(self) -> _Search:
        wider = self.sample.widened
        return self if wider is self.sample else replace(self, sample=wider)

    @property
    def candidates(self) -> list[str]:
        """The formats of which the sample shows a header or a signature."""
        names = [name for name, each in index.marks("header") if self.sample.names_all(each)]
        for name, signature in index.marks("signature"):
            if name not in names and any(all(map(s.holds, signature)) for _, s in self.views):
                names.append(name)
        return names

    def anything(self) -> Layout | None:
        """Known formats come first, then an application's own lines, then looser access logs."""
        self._check_unwrapped()
        if layout := self.known() or (self.widened is not self and self.widened.known()):
            return layout
        if layout := converted(self.sample, self.options):
            return layout
        if any(error.code == "refused-format" for error in self.errors):
            self.give_up()
        own = catalog.shipped("application")[:1]
        if found := self.widened.first(own) or self.first(catalog.shipped("nginx")):
            return found.layout
        if not flagged(self.options) and not self.options.events:
            self.give_up()
            from traceq.readers.formats.application import unread

            if error := unread(self.views[0][1]) or unread(self.sample):
                raise error
        return None

    def _check_unwrapped(self) -> None:
        envelope, inside = self.views[0]
        if not envelope or self.sample.is_table or inside.lines[:1] == self.sample.lines[:1]:
            return
        if inside.is_table or inside.lines[0].strip() in ("{", "["):
            cause = f"it holds a table or a JSON document, in {envelope.description}."
            raise TraceqError(cause, "Save that by itself.", place=self.sample.name)

    def known(self) -> Layout | None:
        """Of the formats whose signatures are in the sample, the one that has the most jobs."""
        found = []
        for name in self.candidates:
            if each := self.first(catalog.shipped(name), signed=True):
                if each.jobs == math.inf:
                    return each.layout
                found.append(each)
        few = 4 * max((each.jobs for each in found), default=0) < len(self.sample.lines)
        if few and any(lines.holds(_OF_SERVERS) for _, lines in self.views):
            served = self.first(catalog.shipped("nginx"))
            found += [served] if served and served.layout.roles else []
        if not found:
            return None
        best, *others = sorted(found, key=lambda each: (-each.priority, -each.jobs))
        rivals = (each.layout.format for each in others if each.priority == best.priority)
        if (other := next((name for name in rivals if name in index.files()), None)) is None:
            return best.layout
        cause = f"its {best.layout.format} lines were read, and its {other} lines left out."
        remedy = f"To read those instead, add --format {other}."
        notice = ResultWarning("several-formats", cause, remedy, place=self.sample.name)
        return replace(best.layout, warnings=(*best.layout.warnings, notice))

    def first(self, layouts: Sequence[Declaration], signed: bool = False) -> _Found | None:
        """The first of a format's layouts that finds jobs. If `signed`, it must show its marks."""
        best = None
        for view in self.views:
            found = next(filter(None, (self._tried(each, view, signed) for each in layouts)), None)
            if found and (found.jobs == math.inf or layouts[0].reader in _GUESSING):
                return found
            # What looks like a collector's prefix may be the lines' own timestamp.
            if found and (not best or found.jobs > best.jobs):
                best = found
        return best

    def give_up(self) -> None:
        if self.errors:
            raise max(self.errors, key=lambda error: error.code == "refused-format")

    def _tried(self, found: Declaration, view: View, signed: bool) -> _Found | None:
        envelope, sample = view
        if (signed and not _is_signed(found, sample)) or (
            envelope and (found.header or found.names)
        ):
            return None
        if found.header and not sample.given and (sample.is_document or sample.json_lines):
            # A table saved as JSON is tried once its records are known.
            return None
        try:
            layout = _layout(found, sample, self.options)
        except TraceqError as error:
            self.errors.append(error)
            return None
        if layout is None or (envelope and (layout.document or not layout.roles)):
            return None
        if found.header or layout.document:
            return _Found(layout, math.inf)
        jobs = len(layout.cells(sample.head, {}))
        if found.reader != "w3c" and (not jobs or (sample.is_table and not self.options.format)):
            return None
        return _Found(envelope.around(layout) if envelope else layout, jobs, found.priority)


def _is_signed(found: Declaration, sample: Sample) -> bool:
    if found.reader == "application" or not (found.signature or found.header):
        return False
    return sample.names_all(found.header) and all(map(sample.holds, found.signature))


def _layout(found: Declaration, sample: Sample, options: ReadOptions) -> Layout | None:
    if found.refuse:
        if flagged(options):
            return None
        # A few such lines may be those of another program, in a log that can be read.
        own = sample.holding(found.signature[0]) if found.signature else sample
        code = "refused-format" if 3 * len(own.lines) > len(sample.lines) else "no-duration"
        remedy = f"\n{found.configure.strip()}"
        raise TraceqError(found.refuse, remedy, place=sample.name, code=code)
    if not found.reader:
        return declared(found, sample, options)
    if found.reader not in _READERS:
        cause = f'the key "reader" holds {quoted(found.reader)}.'
        raise TraceqError(cause, "Leave it out.", place=found.name, code="bad-declaration")
    return import_module(f"traceq.readers.formats.{found.reader}").layout(found, sample, options)
