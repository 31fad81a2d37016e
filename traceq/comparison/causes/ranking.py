"""Which of the things that changed is the main cause.

The work for each server is throughput × the mean own time ÷ the servers, and that mean changes
with the mix of jobs or with each kind's own time. Each of these four is tested by itself. The main
cause is the largest that moves the work the way the delay moved.
"""

from __future__ import annotations

import math

from traceq.comparison.causes import load, service
from traceq.comparison.causes.evidence import SURELY, Evidence, beyond
from traceq.comparison.causes.failures import of_failures
from traceq.comparison.causes.patience import of_patience
from traceq.comparison.causes.servers import Servers
from traceq.comparison.result import Reason

#: The factor that a figure's whole range must pass for a change without any cause to be more than
#: a rare turn of chance.
_UNEXPLAINED = 1.12


def reasons_for(evidence: Evidence) -> list[Reason]:
    """All that changed, the main cause first. It is empty if nothing did."""
    direction = _direction_of_delay(evidence)

    def explains(reason: Reason) -> bool:
        return direction * math.log(reason.effect or 1) >= 0

    servers = Servers(evidence)
    own = service.of_own_times(evidence)
    others = [servers.counted(), load.of_rate(evidence), load.of_mix(evidence)]
    # Where users wait for their answers, a load that moves against the delay is only its result.
    if not any(map(explains, filter(None, others))):
        own = servers.uncounted() or own or service.of_spread(evidence)
    reasons = sorted(
        filter(None, [own, *others]),
        key=lambda reason: (not explains(reason), -abs(math.log(reason.effect or 1))),
    )
    if patience := of_patience(evidence):
        reasons.insert(sum(map(explains, reasons)), patience)
    explained = any(map(explains, reasons))
    failures = of_failures(evidence)
    if failures and (failures.flatter or not explained):
        return [failures.reason, *reasons]
    changes = filter(None, evidence.changes.values())
    if not explained and any(beyond(change, _UNEXPLAINED) for change in changes):
        reasons.insert(0, _unknown(evidence, servers))
    return [*reasons, failures.reason] if failures else reasons


def _direction_of_delay(evidence: Evidence) -> int:
    """1 if the wait or the delay clearly rose, -1 if it fell, else 0."""
    changes = filter(None, (evidence.changes[name] for name in ("wait", "delay", "p50", "p99")))
    return next((change.sign for change in changes if beyond(change, SURELY)), 0)


def _unknown(evidence: Evidence, servers: Servers) -> Reason:
    own_times = f"the {evidence.jobs_noun}' own times"
    if evidence.own_time is None:
        why = "The runs show no servers, and too few jobs met equal numbers in flight to compare."
    elif servers.counts:
        why = (
            f"No change in the load, the mix, the servers or {own_times} explains it. Look for "
            "bursts or a stall with traceq analyze."
        )
    else:
        why = (
            f"No change in the load, the mix or {own_times} explains it, so what differs is the "
            "waiting. The number of servers may have changed, which the runs do not both show; or "
            "look for bursts or a stall with traceq analyze."
        )
    return Reason("unknown", None, (), f"The cause is not known. {why}")
