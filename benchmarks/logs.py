"""traceq beside DuckDB and GoAccess on logs: `python benchmarks/logs.py [LINES [ROUNDS]]`.

The logs are nginx's `combined` with $request_time, and Caddy's JSON. Whole processes take turns,
and their answers are compared. DuckDB only reads the two times; traceq also reads them alone, and
then with its whole analysis.
"""

import json
import math
import random
import shutil
import sys
import time

from processes import TRACEQ, in_turn, python
from traces import FOLDER

READ = """
import sys, traceq.readers.jobs.loading as l, traceq.readers.options as o
t = l.load(sys.argv[1], o.ReadOptions())
print(len(t), (t.departure - t.arrival).mean() / t.clock.per_unit)
"""
DUCKDB = "import sys, duckdb; print(*duckdb.sql(sys.argv[1]).fetchall()[0][:2])"
NGINX_COLUMNS = {f"c{n}": "varchar" for n in range(10)} | {"took": "double"}
QUERIES = {
    "nginx": "select count(*), avg(took), "
    "max(epoch(strptime(c3 || c4, '[%d/%b/%Y:%H:%M:%S%z]'))) "
    "from read_csv('{}', delim=' ', quote='\"', header=false, auto_detect=false, "
    f"columns={{{NGINX_COLUMNS}}})",
    "caddy": "select count(*), avg(duration), max(ts) from read_json('{}', "
    "columns={{ts: 'double', duration: 'double', logger: 'varchar'}}) "
    "where logger like 'http.log.access%'",
}
AGENTS = (
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) "
    "Chrome/126.0.0.0 Safari/537.36",
    "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
    "curl/8.5.0",
)
ROUTES = ("/", "/static/app.js", "/api/items/{}", "/api/users/{}/orders", "/search?q=term{}")


def nginx(end, client, target, status, size, seconds):
    stamp = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(end))
    return (
        f'10.0.{client // 250}.{client % 250} - - [{stamp}] "GET {target} HTTP/1.1" {status} '
        f'{size} "-" "{AGENTS[client % 3]}" {seconds:.3f}'
    )


def caddy(end, client, target, status, size, seconds):
    headers = {"User-Agent": [AGENTS[client % 3]], "Accept": ["*/*"], "Accept-Encoding": ["gzip"]}
    request = {"remote_ip": f"10.0.{client // 250}.{client % 250}", "proto": "HTTP/2.0"}
    request |= {"method": "GET", "host": "shop.example", "uri": target, "headers": headers}
    record = {"level": "info", "ts": end, "logger": "http.log.access", "msg": "handled request"}
    record |= {"request": request, "duration": round(seconds, 9), "size": size, "status": status}
    return json.dumps(record | {"resp_headers": {"Server": ["Caddy"]}}, separators=",:")


def log_file(line, lines):
    """The path of a log of 200 requests a second from 2,000 clients, written on first use."""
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
    draft.rename(path)
    return path


def goaccess(path):
    return [
        *("goaccess", path, "--no-global-config", "--no-progress", "-o", "json"),
        '--log-format=%h %^[%d:%t %^] "%r" %s %b "%R" "%u" %T',
        *("--date-format=%d/%b/%Y", "--time-format=%H:%M:%S"),
    ]


def answer(name, output):
    """The number of requests and their mean duration."""
    if name == "GoAccess":
        report = json.loads(output)
        count = report["general"]["valid_requests"]
        return count, sum(day["cumts"] for day in report["visitors"]["data"]) / 1e6 / count
    if name == "traceq analyze":
        report = json.loads(output)
        return report["input"]["jobs"], report["delay"]["mean"]
    return tuple(map(float, output.split()))


def main(lines=2_000_000, rounds=3):
    for line in (nginx, caddy):
        path = log_file(line, lines)
        commands = {
            "DuckDB": python(DUCKDB, QUERIES[line.__name__].format(path)),
            "traceq, reading": python(READ, path),
            "traceq analyze": [*TRACEQ, "analyze", path, "--json"],
        }
        if line is nginx and shutil.which("goaccess"):
            commands["GoAccess"] = goaccess(path)
        runs = in_turn(commands, rounds)
        print(f"{lines:,} {line.__name__} lines, {path.stat().st_size / 1e6:.0f} MB")
        for name, each in runs.items():
            ratio = each.seconds / runs["DuckDB"].seconds
            print(
                f"  {name:<18}{each.seconds:6.2f} s {each.megabytes:6.0f} MB {ratio:6.2f}× DuckDB"
            )
            count, mean = answer(name, each.output)
            if count != lines or not math.isclose(
                mean, answer("DuckDB", runs["DuckDB"].output)[1], rel_tol=1e-4
            ):
                sys.exit(f"{name} disagrees: {count} requests, with a mean duration of {mean}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
