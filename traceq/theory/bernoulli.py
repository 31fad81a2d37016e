"""The Bernoulli queue: time passes in frames, and the population is a Markov chain.

In a frame, each busy server finishes with probability `finish`, and then one job arrives with
probability `arrive`. It is lost if the system is still full.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from traceq.core.arrays import Floats
from traceq.core.errors import TraceqError
from traceq.theory.levels import MOST_LEVELS, mean_queue, trimmed
from traceq.theory.notation import whole
from traceq.theory.queue_spec import QueueSpec
from traceq.theory.result import Frames, Model, with_wait
from traceq.theory.working import MOST_TERMS, RATE, TIME, Working, total

MOST_STATES = 1024
_MOST_SERVERS = 1000
_MOST_MATRIX_ROWS = 201
_MOST_WRITTEN_FRAMES = 4


@dataclass(frozen=True)
class Chain:
    arrive: float
    finish: float
    servers: int = 1
    capacity: int | None = None

    @cached_property
    def _falls(self) -> Floats:
        """[b, d]: with b servers busy and room to spare, P(the population falls by d − 1)."""
        falls = np.zeros((self.servers + 1, self.servers + 2))
        falls[0, :2] = self.arrive, 1 - self.arrive
        for busy in range(1, self.servers + 1):
            falls[busy] = np.convolve(falls[busy - 1], [1 - self.finish, self.finish])[:-1]
        return falls

    def matrix(self, rows: int) -> Floats:
        """The first rows of the transition matrix, with every column that they reach."""
        matrix = np.zeros((rows, rows + 1))
        for state in range(rows):
            busy = min(state, self.servers)
            matrix[state, state - busy : state + 2] = self._falls[busy, busy + 1 :: -1]
        if self.capacity is not None and rows > self.capacity:
            matrix[-1, -2] += matrix[-1, -1]
            return matrix[:, :-1]
        return matrix

    def steady_state(self) -> tuple[Floats, float]:
        """The long-run distribution, and the mean queue (which counts any tail left unlisted)."""
        if self.capacity is not None:
            shares = self._downwards(np.append(np.zeros(self.capacity), 1.0), self.capacity)
            shares /= shares.sum()
            return shares, mean_queue(shares, self.servers)
        servers, ratio = self.servers, self._tail_ratio()
        tail = ratio ** np.arange(MOST_LEVELS)
        shares = self._downwards(np.append(np.zeros(servers), tail), servers)
        shares /= shares[:servers].sum() + shares[servers] / (1 - ratio)
        return trimmed(shares), float(shares[servers] * ratio / (1 - ratio) ** 2)

    def _downwards(self, shares: Floats, known: int) -> Floats:
        """Fills in the states below `known`, by balancing the flow across each level."""
        at_least = np.cumsum(self._falls[:, ::-1], axis=1)[:, ::-1]
        for state in range(known - 1, -1, -1):
            above = np.arange(state + 1, min(state + self.servers + 1, len(shares)))
            down = shares[above] @ at_least[np.minimum(above, self.servers), above - state + 1]
            up = self._falls[min(state, self.servers), 0]
            if down < up:
                shares[state] = down / up
            else:  # scaling the others down cannot overflow, nor divide by an `up` of 0
                shares[state + 1 :] *= up / down if down else 0
                shares[state] = 1
        return shares

    def _tail_ratio(self) -> float:
        """Once all servers are busy, each state is this much as likely as the one below."""
        falls = self._falls[-1]
        at_least = np.cumsum(falls[::-1])[::-1][2:]
        low, high, powers = 0.0, 1.0, np.arange(1, self.servers + 1)
        for _ in range(200):
            ratio = (low + high) / 2
            low, high = (ratio, high) if at_least @ ratio**powers < falls[0] else (low, ratio)
        return low

    def after(self, frames: int, initial: int = 0) -> Floats:
        """The distribution after some frames, starting with `initial` jobs."""
        reach = initial + frames if self.capacity is None else min(initial + frames, self.capacity)
        for limit in (MOST_STATES // 8, MOST_STATES):
            states = min(reach + 1, limit)
            if initial >= states:
                continue
            # One more state absorbs whatever leaves those kept, to show whether that matters.
            step, rows = np.eye(states + 1), self.matrix(states)
            step[:states, : rows.shape[1]] = rows
            shares = _advance(np.eye(states + 1)[initial], step, frames)
            if shares[-1] < 1e-10:
                return shares[:-1] if states > reach else trimmed(shares[:-1])
        raise TraceqError(
            f"--after: within {frames:,} frames the population can pass {MOST_STATES:,} jobs, "
            "which is too many states to follow. Ask for fewer frames, or give a capacity."
        )


def _advance(shares: Floats, step: Floats, frames: int) -> Floats:
    """`shares` times `step` to the power `frames`, by repeated squaring."""
    while True:
        if frames % 2:
            shares = shares @ step
        frames //= 2
        if not frames:
            return shares
        step = step @ step
        step[step < 1e-150] = 0  # products of these would be denormal, and slow
        step /= step.sum(axis=1, keepdims=True)


def _chain(system: QueueSpec) -> Chain:
    servers, capacity = system.kendall.servers, system.kendall.capacity
    if servers is None or servers > _MOST_SERVERS or (capacity or 0) > MOST_LEVELS:
        raise TraceqError(
            f"{system.kendall} is too large a chain. Keep to {_MOST_SERVERS:,} servers and a "
            f"capacity of {MOST_LEVELS:,} (or none), or use M/M in place of Geo/Geo."
        )
    return Chain(*system.frame_probabilities(), servers, capacity)


def solve(result: Model) -> Model:
    system, chain = result.system, _chain(result.system)
    rows = chain.servers + 3 if chain.capacity is None else chain.capacity + 1
    matrix = chain.matrix(min(rows, _MOST_MATRIX_ROWS))
    shares: Floats | None = None
    if result.stable:
        shares, queue = chain.steady_state()
        lost = shares[-1] * (1 - chain.finish) ** chain.servers if chain.capacity else 0.0
        throughput = system.arrival_rate
        if chain.capacity:  # counted at the servers, since 1 − lost can have no digits left
            busy = shares @ np.minimum(np.arange(len(shares)), chain.servers)
            throughput = float(busy) / system.service.mean
        result = with_wait(result, queue / throughput, throughput, blocking=float(lost))
    return replace(
        result,
        method="Bernoulli chain",
        distribution=shares,
        frames=Frames(system.frame or 1, chain.arrive, chain.finish, None, None, matrix, shares),
    )


def distributions(result: Model) -> Model:
    """The means needed the population's, and no other is known."""
    return result


def after_frames(result: Model, after: int | None, initial: int | None) -> Model:
    if result.frames is None or after is None:
        raise TraceqError(
            "--after counts the frames of a queue such as Geo/Geo/1, from --initial jobs. "
            "Give such a queue and --after, or leave both options out."
        )
    chain, frames = _chain(result.system), whole(after, "--after", 0, 10**12)
    most = min(chain.capacity or MOST_STATES, MOST_STATES - 1)
    jobs = whole(initial or 0, "--initial", 0, most)
    shares = chain.after(frames, jobs)
    return replace(
        result,
        frames=replace(result.frames, after=frames, initial=jobs),
        distribution=shares,
        population=mean_queue(shares),
        queue=mean_queue(shares, chain.servers),
        throughput=None,
        blocking=None,
        wait=None,
        delay=None,
    )


def steps(result: Model, work: Working) -> None:
    chain, frames = _chain(result.system), result.frames
    assert frames
    work.given()
    work.state("Length of a frame", "Δ", frames.length, TIME)
    work.step("Chance of an arrival in a frame", "pA = {λ} × {Δ}")
    work.step("Chance that a busy server finishes in a frame", "pS = {Δ} / {E[S]}")
    if frames.after is not None:
        return _frame_by_frame(result, chain, work)
    work.step("Utilization", "ρ = {pA} / " + ("({c} × {pS})" if chain.servers > 1 else "{pS}"))
    if (shares := frames.steady_state) is None:
        return None
    # Only with one server does the population never fall by more than one job in a frame.
    if by_hand := chain.servers == 1 and chain.arrive < 1:
        work.step("Chance of one job more, while busy", "up = {pA} × (1 − {pS})")
        work.step("Chance of one job fewer", "down = (1 − {pA}) × {pS}")
    if chain.capacity:
        ratios = ["{pA} / {down}", *["{up} / {down}"] * (chain.capacity - 1)]
        work.chain(shares, ratios if by_hand else None)
        lost = f"{{π{chain.capacity}}} × (1 − {{pS}})" + "^{c}" * (chain.servers > 1)
        work.step("Share turned away: the system is full and no job leaves", f"Pb = {lost}")
        work.step("Throughput", "X = {λ} × (1 − {Pb})", RATE)
    elif by_hand:
        work.step("Chance of n = 1", "π1 = (1 − {ρ}) × {pA} / {down}")
        work.step("Ratio of each further state to the one below", "r = {up} / {down}")
        work.step("Mean number waiting", "Lq = {π1} × {r} / (1 − {r})²")
    else:
        work.state("Mean number waiting, from π = πP", "Lq = Σ (n − c) × πn", result.queue or 0)
    return work.little("X" if chain.capacity else "λ")


def _frame_by_frame(result: Model, chain: Chain, work: Working) -> None:
    assert result.frames and result.distribution is not None
    frames, jobs = result.frames.after or 0, result.frames.initial or 0
    if frames > _MOST_WRITTEN_FRAMES or chain.servers > MOST_TERMS:
        formula = f"L = Σ n × πn({frames}), where π({frames}) = π(0) × P^{frames}"
        return work.state("Mean population", formula, result.population or 0)
    matrix = chain.matrix(min(jobs + frames, chain.capacity or MOST_STATES * 2) + 1)
    work.state("At first", f"π{jobs}(0)", 1)
    states = [jobs]
    for t in range(1, frames + 1):
        before, states = states, np.flatnonzero(matrix[states].any(axis=0)).tolist()
        for n in states:
            ways = (f"{{π{m}({t - 1})}} × {matrix[m, n]:.6g}" for m in before if matrix[m, n])
            work.step(f"Chance of n = {n} after frame {t}", f"π{n}({t}) = {total(ways)}")
    present = total(f"{n} × {{π{n}({frames})}}" for n in states)
    return work.step("Mean population", f"L = {present}")
