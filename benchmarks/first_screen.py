"""DuckDB's first screen of a server log: `python first_screen.py FORMAT SEGMENTS FILE`.

It is told the layout, the unit and which segments of a path are ids. It prints JSON with traceq's
keys, so that the answers can be compared.
"""

import json
import sys

import duckdb

_NGINX_FIELDS = {
    **dict.fromkeys(("client", "ident", "login", "date", "zone", "request"), "varchar"),
    "status": "int",
    **dict.fromkeys(("size", "referrer", "agent"), "varchar"),
    "msec": "double",
    "took": "double",
}
#: For each format, the ticks in a second and the requests. Whole milliseconds keep ties exact.
REQUESTS = {
    "nginx": (
        1000,
        f"""SELECT (1000 * msec)::bigint departure, (1000 * took)::bigint delay, status,
                   split_part(request, ' ', 2) target
            FROM read_csv(?, delim=' ', quote='"', columns={_NGINX_FIELDS}, auto_detect=false)""",
    ),
    "caddy": (
        1,
        """SELECT ts departure, duration delay, status, request.uri target
           FROM read_ndjson(?, columns={ts: 'double', duration: 'double', status: 'int',
                                        request: 'struct(uri varchar)'})""",
    ),
}
#: The segments that name one thing among many, in the logs of logs.py.
SEGMENTS = {"ids": r"/([0-9a-f-]{36}|\d+)", "names": "/(how-to-)?[aeioulmnrs]{8}"}
JOBS = """
    CREATE TEMP TABLE jobs AS
    SELECT departure, delay, status >= 500 OR status = 429 failed,
           regexp_replace(split_part(target, '?', 1), '{pattern}', '/:id', 'g') route
    FROM ({requests})"""
POPULATION = """
    WITH events AS (SELECT departure - delay t, 1 step FROM jobs
                    UNION ALL SELECT departure, -1 FROM jobs),
    levels AS (SELECT sum(step) OVER w n, lead(t) OVER w - t dt FROM events
               WINDOW w AS (ORDER BY t, step ROWS UNBOUNDED PRECEDING))
    SELECT sum(n * dt) / sum(dt), max(n) FROM levels"""
DELAYS = "SELECT avg(delay), quantile_cont(delay, [0.5, 0.99]), count_if(failed) FROM jobs"
ROUTES = """
    SELECT route, count(*), avg(delay), quantile_cont(delay, 0.99), avg(failed::int)
    FROM jobs GROUP BY route ORDER BY sum(delay) DESC"""


def first_screen(log_format, segments, path):
    per_second, requests = REQUESTS[log_format]
    duckdb.execute("SET enable_progress_bar = false")
    duckdb.execute(JOBS.format(pattern=SEGMENTS[segments], requests=requests), [path])
    population, peak = duckdb.execute(POPULATION).fetchone()
    mean, (p50, p99), failed = duckdb.execute(DELAYS).fetchone()
    rows = [
        {
            "name": route,
            "jobs": jobs,
            "delay": delay / per_second,
            "p99": slow / per_second,
            "failed_share": failed_share,
        }
        for route, jobs, delay, slow, failed_share in duckdb.execute(ROUTES).fetchall()
    ]
    return {
        "population": {"mean": population, "peak": peak},
        "delay": {"mean": mean / per_second, "p50": p50 / per_second, "p99": p99 / per_second},
        "failures": {"count": failed},
        "breakdown": {"rows": rows},
    }


if __name__ == "__main__":
    print(json.dumps(first_screen(*sys.argv[1:])))
