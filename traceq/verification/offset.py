"""Estimating how far a gauge's clock is from the log's.

Candidates come from a cross-correlation on a grid of bounded size, and from closer looks around
zero and each time zone. Each is refined, and must then show more evidence than the number of
offsets nearer to zero would give by chance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.trace import Trace
from traceq.core.units import HOUR
from traceq.verification.population import Population, typical_delay
from traceq.verification.statistics import CONVINCING, correlation, moves_together, nearly_all_equal

#: Every time zone is within this many hours of UTC.
REACH_HOURS = 15
#: The most bins of a cross-correlation, and the most samples that a candidate is refined on.
_BINS, _SAMPLES = 2**19, 1500
#: A closer look tries this many offsets around zero and around each zone, on this many samples.
_NEAR_ZERO, _NEAR_ZONE, _LOOKED_AT = 4001, 41, 300
_PEAKS = 3


@dataclass(frozen=True)
class Alignment:
    """A sample stamped t is set against the mean of n over `blur` ticks around t − `offset`."""

    offset: float
    blur: float


class Search:
    """A gauge beside a log. All times are ticks from the start of `level`."""

    def __init__(
        self,
        trace: Trace,
        level: Population,
        times: Floats,
        values: Floats,
        *,
        step: float,
        reach: float | None,
    ) -> None:
        """The stamps go by `step`. Without a `reach`, every time zone is tried."""
        self.level, self.times, self.values = level, times, values
        self.dated, self.typical_delay = trace.clock.kind != "number", typical_delay(trace)
        hour = HOUR * trace.clock.per_unit
        #: The largest offset to try, and the step between time zones, or 0 if there are none.
        self.reach = REACH_HOURS * hour if reach is None else reach
        self.zone = hour // 4 if reach is None else 0
        ahead = np.arange(self.zone, self.reach, self.zone) if self.zone else np.empty(0)
        self._zones = np.concatenate([ahead, -ahead])
        self._in_reach = slice(self.rows(-self.reach).start, self.rows(self.reach).stop)
        #: The finest step of either clock.
        self.tick = max(min(1.0, step), 1e-3)
        log_step = trace.clock.step if self.dated else 0
        #: The step of the log's stamps if, beside fine durations, they pile the jobs up; else 0.
        self.log_step = log_step if log_step > max(1, self.typical_delay / 100) else 0
        blur = math.hypot(step, log_step)
        if self.log_step:
            blur = math.ceil(blur / log_step - 0.1) * log_step
        #: What the coarseness of the two clocks alone would make of the samples. Stamps are cut,
        #: not rounded, so an event is half a step later than its stamp.
        self.coarse = Alignment((log_step - step) / 2, blur)
        gaps = np.diff(times)
        usual = np.quantile(gaps, 0.95) if len(gaps) else 0
        #: The usual time between samples.
        self.interval = float(gaps[gaps <= usual].mean()) if usual else blur or self.tick
        changes = max(int(np.count_nonzero(np.diff(values))), 1)
        #: How many samples to average so that neither coarse stamps nor repeats hide a change.
        self.block = math.ceil(2 * max(blur / self.interval, len(values) / changes))
        #: Each sample less the mean of its neighbours.
        self._residuals = values - _moving_mean(values, self.block)
        #: Offsets closer than this are hard to tell apart before they are refined.
        self.grain = max(min(self.typical_delay, self.interval) / 2, self.tick)

    def rows(self, offset: float) -> slice:
        """The samples that fall within the log."""
        first = self.times.searchsorted(offset)
        return slice(first, self.times.searchsorted(offset + self.level.duration, "right"))

    def evidence(self, fit: Alignment) -> float:
        """By how many nats the samples follow n(t) beyond what the search would find by chance."""
        rows = self.rows(fit.offset)
        times, values = self.times[rows], self.values[rows]
        found = moves_together(values, self.level.at(times - fit.offset, fit.blur), self.block)
        stamps, which, counts = np.unique(times, return_inverse=True, return_counts=True)
        if len(stamps) < len(times) / 2:
            log = self.level.at(stamps - fit.offset, fit.blur)
            found = max(found, moves_together(np.bincount(which, values) / counts, log, 1))
        return found - math.log(self._tries(fit.offset)) - CONVINCING

    def _tries(self, offset: float) -> float:
        """How many offsets are at least as likely as this one before the samples are seen."""
        zone = self._zone_near(offset)
        apart = max(abs(offset - zone - self.coarse.offset) - self.coarse.blur / 2, 0)
        return (1 + 8 * apart / max(self.grain, self.log_step)) * (len(self._zones) if zone else 1)

    def best(self) -> Alignment | None:
        """The alignment that the samples bear out, if there is one."""
        found: dict[Alignment, float] = {}
        for offset, uncertainty in self._starts():
            if any(abs(offset - fit.offset) < uncertainty / 2 and found[fit] > 0 for fit in found):
                continue
            fit = self._rounded(self._refined(offset, uncertainty))
            if abs(fit.offset) <= self.reach + 2 * self.coarse.blur:
                # A refined fit was picked from many, so it must clear a higher bar.
                found[fit] = self.evidence(fit) - 2
                times, values = self._subset(fit.offset)
                if found[fit] > 0 and nearly_all_equal(values, self.level.at(times - fit.offset)):
                    return fit
        if max(found.values(), default=0) > 0:
            return max(found, key=found.__getitem__)
        zoned = sorted(map(self._coarse_in, self._zones), key=self._score)
        plain = [Alignment(0.0, self.log_step), self.coarse, *zoned[-_PEAKS:]]
        return max((fit for fit in plain if self.evidence(fit) > 0), key=self._score, default=None)

    def as_stamped(self) -> Alignment:
        """The alignment to use when the samples do not tell: the stamps as they stand."""
        rows = self.rows(0.0)
        sharp = nearly_all_equal(self.values[rows], self.level.at(self.times[rows]))
        fine = not self.log_step and self.coarse.blur < self.typical_delay / 5
        return Alignment(0.0, 0.0) if sharp or fine or not self.dated else self.coarse

    def between_clocks(self, fit: Alignment) -> float:
        """The clocks' offset, without the part that cutting the stamps accounts for."""
        return fit.offset - (self.coarse.offset if fit.blur >= self.coarse.blur / 3 else 0.0)

    def alike(self, fit: Alignment) -> int:
        """The samples within which errors of timing may be alike."""
        ticks = max(fit.blur, self.interval * self.block / 2) if fit.blur else 0
        return math.ceil(2 * ticks / self.interval)

    def _coarse_in(self, zone: float) -> Alignment:
        return Alignment(zone + self.coarse.offset, self.coarse.blur)

    def _zone_near(self, offset: float) -> float:
        return round(offset / self.zone) * self.zone if self.zone else 0.0

    def _starts(self) -> Iterator[tuple[float, float]]:
        """Offsets that are worth refining, each with how far off it may be."""
        yield 0.0, 2 * max(self.grain, self.coarse.blur)
        near = self.times[self._in_reach]
        if len(near) < 10 or not self.reach:
            return
        first = max(near[0] - self.reach, 0)
        last = min(near[-1] + self.reach, self.level.duration)
        width = max((last - first + near[-1] - near[0]) / _BINS, self.grain / 2)
        blurs = {max(width, each) for each in (self.log_step, self.coarse.blur, self.interval)}
        for blur in sorted(blurs):
            for offset in self._peaks(first, last, max(width, blur / 4), blur):
                yield offset, blur
        if width > self.grain:
            yield from self._closer_looks()

    def _peaks(self, first: float, last: float, width: float, blur: float) -> Iterator[float]:
        times, residuals = self.times[self._in_reach], self._residuals[self._in_reach]
        log = self.level.at(np.arange(first, last + width, width), blur)
        log -= _moving_mean(log, math.ceil(self.block * self.interval / width))
        bins = np.rint((times - times[0]) / width).astype(np.int64)
        gauge = np.bincount(bins, residuals).astype(np.float64)
        # Dividing by the root of the squared terms keeps one large burst from making a peak.
        squares = _lagged_products(gauge**2, log**2)
        score = _lagged_products(gauge, log) / np.sqrt(squares + 1e-9 * squares.max() + 1e-30)
        offsets = times[0] - first + (np.arange(len(score)) - len(log) + 1) * width
        score[np.abs(offsets) > self.reach] = 0
        for _ in range(_PEAKS):
            if score[peak := int(score.argmax())] < 3:
                return
            yield float(offsets[peak])
            score[np.abs(offsets - offsets[peak]) <= 2 * max(blur, self.grain)] = 0

    def _closer_looks(self) -> Iterator[tuple[float, float]]:
        """Where the grid is too coarse for short jobs: the best offsets near zero and the zones."""
        found = []
        for centre in [0.0, *self._zones]:
            rows = np.arange(len(self.times))[self.rows(centre)]
            if len(rows) < 10:
                continue
            rows = rows[np.argsort(-np.abs(self._residuals[rows]))[:_LOOKED_AT]]
            tries = _NEAR_ZONE if centre else _NEAR_ZERO
            offsets = centre + (np.arange(tries) - tries // 2) * self.grain
            log = self.level.at(self.times[rows, None] - offsets)
            terms = self._residuals[rows, None] * (log - log.mean(axis=1, keepdims=True))
            score = terms.sum(axis=0) / np.sqrt((terms**2).sum(axis=0) + 1e-30)
            found.append((float(score.max()), float(offsets[score.argmax()])))
        for _, offset in sorted(found, reverse=True)[:_PEAKS]:
            yield offset, self.grain

    def _subset(self, offset: float) -> tuple[Floats, Floats]:
        rows = self.rows(offset)
        stride = math.ceil(max(rows.stop - rows.start, 1) / _SAMPLES)
        return self.times[rows][::stride], self.values[rows][::stride]

    def _score(self, fit: Alignment, on: float | None = None) -> float:
        times, values = self._subset(fit.offset if on is None else on)
        log = self.level.at(times - fit.offset, fit.blur)
        return float(correlation(values, log)) if len(times) else 0.0

    def _refined(self, offset: float, uncertainty: float) -> Alignment:
        """The offset and blur near a candidate at which the samples correlate best with n(t)."""
        times, values = self._subset(offset)
        if len(times) < 3:
            return Alignment(offset, self.coarse.blur)
        widest = 2 * max(self.coarse.blur, self.block * self.interval / 2, self.log_step)
        blur, tried = 2 * uncertainty, []
        for _ in range(40):
            spacing = max(blur / 4, self.tick / 4)
            offsets = offset + np.arange(-4, 5) * spacing
            blur = blur if blur >= self.tick else 0.0
            if self.log_step:
                blur = max(round(blur / self.log_step), 1) * self.log_step
            scores = correlation(values[:, None], self.level.at(times[:, None] - offsets, blur))
            offset = float(np.median(offsets[scores >= scores.max() - 1e-12]))
            if blur <= widest:
                tried.append((round(float(scores.max()), 9), -blur, offset))
            if blur <= self.log_step or (len(tried) > 2 and tried[-3] > tried[-2] > tried[-1]):
                break
            blur /= 2
        _, blur, offset = max(tried, default=(0, -blur, offset))
        return Alignment(offset, -blur)

    def _rounded(self, fit: Alignment) -> Alignment:
        """The simplest alignment that fits about as well: no offset, or a zone's, and no blur."""
        count = len(self._subset(fit.offset)[0])
        zone, unexplained = self._zone_near(fit.offset), 1 - self._score(fit) ** 2
        sharp = [] if self.log_step else [Alignment(zone, 0.0), Alignment(fit.offset, 0.0)]
        for simpler in (*sharp, self._coarse_in(zone), Alignment(zone, fit.blur)):
            left = 1 - max(self._score(simpler, fit.offset), 0) ** 2
            if left <= unexplained * (1 + 12 / max(count, 12)) + 1e-12:
                return simpler
        return fit


def _moving_mean(values: Floats, reach: int) -> Floats:
    sums, at = np.append(0, np.cumsum(values)), np.arange(len(values))
    first, stop = np.maximum(at - reach, 0), np.minimum(at + reach + 1, len(values))
    return (sums[stop] - sums[first]) / (stop - first)


def _lagged_products(first: Floats, second: Floats) -> Floats:
    """The sums of first[i + lag] × second[i], for each lag from 1 − len(second) up."""
    size = len(first) + len(second) - 1
    padded = 1 << (size - 1).bit_length()
    spectrum = np.fft.rfft(first, padded) * np.fft.rfft(second[::-1], padded)
    return np.fft.irfft(spectrum, padded)[:size]
