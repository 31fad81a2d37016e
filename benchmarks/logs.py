"""Large server logs for the benchmarks.

Requests end at 200 a second, come from 2,000 clients and take about 80 ms. One in a hundred fails.
"""

import gzip
import json
import random
import shutil
import time
import uuid

from traces import FOLDER

AGENTS = (
    "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Firefox/128.0",
    "Mozilla/5.0 (Windows NT 10.0) Chrome/126.0",
    "curl/8.5.0",
)
ROUTES = ("/", "/static/app.js", "/api/items/{}", "/api/users/{}/orders", "/search?q=term{}")
#: Routes that all hold an id, for a log in which no path comes twice.
ROUTES_WITH_IDS = ("/api/items/{number}", "/api/users/{number}/orders", "/files/{uuid}")
#: Routes in which only the number of values shows that a segment is an id.
ROUTES_WITH_NAMES = ("/people/{name}", "/people/{name}/photos", "/articles/how-to-{name}")
STATUSES = (200,) * 96 + (404,) * 3 + (500,)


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


def repeated_paths(chance, number):
    """One of about 3,000 targets."""
    return chance.choice(ROUTES).format(chance.randrange(1000))


def distinct_paths(chance, number):
    """A target that no other line has, for the number or the UUID in it."""
    token = uuid.UUID(int=chance.getrandbits(128))
    return chance.choice(ROUTES_WITH_IDS).format(number=number, uuid=token)


def distinct_names(chance, number):
    """A target that no other line has, and that holds no digit."""
    name = f"{number:08}".translate(str.maketrans("0123456789", "aeioulmnrs"))
    return chance.choice(ROUTES_WITH_NAMES).format(name=name)


def log_file(line, lines, targets=repeated_paths):
    """The path of a log, written on first use."""
    path = FOLDER / f"{line.__name__}-{targets.__name__}-{lines}.log"
    if path.exists():
        return path
    FOLDER.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")
    chance = random.Random(1)
    end = 1_780_000_000.0
    with draft.open("w") as log:
        for number in range(lines):
            end += chance.expovariate(200)
            client = chance.randrange(2000)
            target = targets(chance, number)
            status = chance.choice(STATUSES)
            size = chance.randrange(50_000)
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
