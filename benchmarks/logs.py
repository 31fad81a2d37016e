"""Large server logs for the benchmarks, and how DuckDB reads the times in each.

Requests end at 200 a second, come from 2,000 clients and take about 80 ms.
"""

import gzip
import json
import random
import shutil
import time

from traces import FOLDER

AGENTS = (
    "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Firefox/128.0",
    "Mozilla/5.0 (Windows NT 10.0) Chrome/126.0",
    "curl/8.5.0",
)
ROUTES = ("/", "/static/app.js", "/api/items/{}", "/api/users/{}/orders", "/search?q=term{}")
_LINES = "read_csv(?, columns={line: 'varchar'}, delim='\t', quote='', auto_detect=false)"
#: Each gives the arrivals and departures. Whole milliseconds keep ties exact, and so the peak.
QUERIES = {
    "nginx": rf"""
        SELECT (1000 * f.msec::double)::bigint departure,
               departure - (1000 * f.took::double)::bigint arrival
        FROM (SELECT regexp_extract(line, ' ([\d.]+) ([\d.]+)$', ['msec', 'took']) f
              FROM {_LINES})""",
    "caddy": """
        SELECT ts - duration arrival, ts departure
        FROM read_ndjson(?, columns={ts: 'double', duration: 'double'})""",
}


def nginx(end, client, target, status, size, seconds):
    """The format `combined`, then $msec and $request_time."""
    stamp = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(end))
    return (
        f'10.0.{client // 250}.{client % 250} - - [{stamp}] "GET {target} HTTP/1.1" {status} '
        f'{size} "-" "{AGENTS[client % 3]}" {end:.3f} {seconds:.3f}'
    )


def caddy(end, client, target, status, size, seconds):
    request = {"remote_ip": f"10.0.{client // 250}.{client % 250}", "method": "GET", "uri": target}
    record = {"level": "info", "ts": end, "logger": "http.log.access", "msg": "handled request"}
    record |= {"request": request, "duration": round(seconds, 9), "size": size, "status": status}
    return json.dumps(record, separators=",:")


def haproxy(end, client, target, status, size, seconds):
    """The format of `option httplog`, behind a syslog prefix."""
    took = round(1000 * seconds)
    second, milli = divmod(round(1000 * end) - took, 1000)
    stamp = time.strftime("%d/%b/%Y:%H:%M:%S", time.gmtime(second))
    return (
        f"May 28 20:26:40 lb haproxy[7]: 10.0.{client // 250}.{client % 250}:{40000 + client} "
        f"[{stamp}.{milli:03}] web app/s{client % 4} 0/0/0/{took}/{took} {status} {size} - - ---- "
        f'9/9/8/2/0 0/0 "GET {target} HTTP/1.1"'
    )


def log_file(line, lines):
    """The path of a log, written on first use."""
    path = FOLDER / f"{line.__name__}-{lines}.log"
    if path.exists():
        return path
    FOLDER.mkdir(parents=True, exist_ok=True)
    draft, chance, end = path.with_suffix(".part"), random.Random(1), 1_780_000_000.0
    with draft.open("w") as log:
        for _ in range(lines):
            end += chance.expovariate(200)
            client = chance.randrange(2000)
            target = chance.choice(ROUTES).format(chance.randrange(1000))
            status, size = 200 if chance.random() < 0.97 else 404, chance.randrange(50_000)
            print(line(end, client, target, status, size, chance.lognormvariate(-3, 1)), file=log)
    return draft.rename(path)


def gzipped(path):
    """The path of a compressed copy, written on first use."""
    packed, draft = path.with_suffix(".log.gz"), path.with_suffix(".part")
    if packed.exists():
        return packed
    with path.open("rb") as plain, gzip.open(draft, "wb", compresslevel=6) as copy:
        shutil.copyfileobj(plain, copy)
    return draft.rename(packed)
