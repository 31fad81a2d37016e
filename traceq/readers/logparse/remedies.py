"""The configuration that makes a server's log say more."""

from __future__ import annotations

from collections.abc import Sequence

from traceq.core.errors import ResultWarning, TraceqError

_NGINX = (
    'log_format timed \'$remote_addr - $remote_user [$time_local] "$request" $status '
    '$body_bytes_sent "$http_referer" "$http_user_agent" $request_time $msec\';'
)
_APACHE = (
    r'LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\" %D %{begin:usec}t" '
    "timed"
)
_GUNICORN = (
    '--access-logformat \'%(h)s %(l)s %(u)s %(t)s "%(r)s" %(s)s %(b)s "%(f)s" "%(a)s" %(L)s\''
)

#: How to get stamps finer than a second, by format.
FINER_CLOCK = {
    "nginx": f"Add $msec to nginx's log_format for stamps to the millisecond:\n{_NGINX}",
    "ingress-nginx": "For stamps to the millisecond, end log-format-upstream in the controller's "
    "ConfigMap with $msec.",
    "apache": f"Add %{{begin:usec}}t to Apache's LogFormat for finer stamps:\n{_APACHE}",
    "gunicorn": "For finer stamps, put this in gunicorn.conf.py:\nimport time, gunicorn.glogging; "
    "gunicorn.glogging.Logger.now = lambda self: '%.6f' % time.time()",
    "traefik": "Traefik's JSON log has finer stamps: --accesslog.format=json",
}
_DURATION = {
    "nginx": f"nginx: add $request_time, and name the format in access_log:\n    {_NGINX}",
    "apache": f"Apache: add %D, and name the format in CustomLog:\n    {_APACHE}",
    "gunicorn": f"gunicorn: add %(L)s:\n    {_GUNICORN}",
    "haproxy": "HAProxy: add option httplog or option tcplog, or %Ta to log-format.",
    "envoy": "Envoy: add %DURATION% to the access log's format.",
    "iis": "IIS: select Time Taken (time-taken) under Logging, Select Fields.",
}


def no_duration(name: str, *servers: str, hint: str = "") -> TraceqError:
    """The refusal of a log that one of these servers wrote."""
    lines = "".join(f"\n  {_DURATION[server]}" for server in servers)
    return TraceqError(
        f"{name} does not say how long each request took, so neither delay nor population can be "
        f"known. Have the server log it, in a new file:{lines}" + f"\n{hint}" * bool(hint)
    )


def whole_seconds(name: str, unit: str | None, cells: Sequence[str]) -> tuple[ResultWarning, ...]:
    """The notice on durations such as Apache's %T, which drop their fraction."""
    if unit != "s" or any("." in cell for cell in cells):
        return ()
    message = (
        f"{name}: durations are rounded down to whole seconds, so the delay is up to 1 s too low, "
        "and the population with it. Log them more finely: %D in Apache, %(L)s in gunicorn."
    )
    return (ResultWarning("lower-bound", message),)
