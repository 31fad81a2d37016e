"""Routes, the shapes of queries, and the kinds of job that they give."""

import itertools
import string

import numpy as np
import pandas as pd
import pytest

import traceq
from traceq.readers.arrow import strings
from traceq.readers.logparse.queries import document_shapes, mysql_shapes, sql_shapes
from traceq.readers.logparse.routes import paths_of, routes_of
from traceq.readers.sorting.kinds import MOST_KINDS, folded

WORDS = ["".join(letters) for letters in itertools.product(string.ascii_lowercase, repeat=3)]


def test_paths_and_routes_of_odd_requests_side_by_side():
    expected = {
        "GET /a/7?next=/b/8 HTTP/1.1": ("/a/7", "/a/:id"),
        "": ("", ""),
        "-": ("-", "-"),
        "/café/12#top": ("/café/12", "/café/:id"),
        "GET https://shop.example:443/a/1.json HTTP/2.0": ("/a/1.json", "/a/:id.json"),
        "https://shop.example": ("", ""),
        "/cart;jsessionid=5F2C/9": ("/cart;jsessionid=5F2C/9", "/cart/:id"),
        "CONNECT shop.example:443 HTTP/1.1": ("shop.example:443", "shop.example:443"),
        "/v2/order-20261/utf8": ("/v2/order-20261/utf8", "/v2/:id/utf8"),
        "GET": ("GET", "GET"),
    }
    requests = strings(["not read", *expected])[1:]
    found = zip(paths_of(requests).tolist(), routes_of(requests).tolist(), strict=True)
    assert list(found) == list(expected.values())


def fold(requests, time=None):
    counts = np.array(list(requests.values()), float)
    time = (
        counts if time is None else np.array([time.get(r, n) for r, n in requests.items()], float)
    )
    return set(folded(strings(requests), counts, time).tolist())


def test_a_segment_with_very_many_values_is_folded_at_any_depth():
    paths = {
        f"/users/{user}/lists/{name}": 1
        for user, name in zip(WORDS[:300], WORDS[300:], strict=False)
    }
    paths |= {f"/users/{user}/cart": 2 for user in WORDS[:300]}
    paths |= {f"/img/{name}.png": 1 for name in WORDS[:60]}
    assert fold(paths | {"/about": 1}) == {
        "/users/:id/lists/:id",
        "/users/:id/cart",
        "/img/:id.png",
        "/about",
    }


def test_a_frequent_or_a_slow_route_among_a_scanners_paths_keeps_its_name():
    paths = {f"/{word}": 1 for word in WORDS[:500]} | {"/login": 400, "/export": 2}
    assert fold(paths, time={"/export": 300}) == {"/:id", "/login", "/export"}


def test_an_interface_with_many_methods_is_not_folded():
    methods = {f"/rpc/{word}": 40 for word in WORDS[:120]}
    assert fold(methods) == set(methods)


def test_by_and_where_know_the_folded_route_and_where_also_the_path_that_it_stands_for(nginx):
    requests = [(n + 1, 0.1, f"/users/{word}") for n, word in enumerate(WORDS[:70])]
    log = nginx([*requests, (80, 0.1, "/about")])
    assert list(traceq.analyze(log, by="route").groups) == ["/users/:id", "/about"]
    assert len(traceq.read(log, where="route=/users/:id")) == 70
    assert len(traceq.read(log, where="route=/users/aab")) == 1


def table(**columns):
    rows = len(next(iter(columns.values())))
    return pd.DataFrame({"arrival": np.arange(rows), "departure": np.arange(rows) + 0.5, **columns})


def test_the_kinds_are_bounded_and_every_job_has_one():
    kinds = traceq.read(table(label=np.repeat(WORDS[:1500], 2))).kinds
    assert (len(kinds.values), kinds.values[-1]) == (MOST_KINDS + 1, "(other)")
    assert np.bincount(kinds.codes).tolist() == [2] * MOST_KINDS + [1000]


@pytest.mark.parametrize(
    ("column", "by", "kinds"),
    [
        ({"Task": ["wash", "dry"] * 10}, "Task", {"wash", "dry"}),
        ({"url": [f"/a/{n}" for n in range(19)] + ["/b"]}, "route", {"/a/:id", "/b"}),
        ({"query": [f"SELECT {n}" for n in range(20)]}, "query_shape", {"select ?"}),
    ],
)
@pytest.mark.parametrize("container", ["frame", "csv", "parquet"])
def test_a_table_has_kinds_too(column, by, kinds, container, tmp_path):
    source = frame = table(**column)
    if container != "frame":
        getattr(frame, f"to_{container}")(source := tmp_path / f"jobs.{container}", index=False)
    found = traceq.analyze(source).breakdown
    assert (found.by, {row.name for row in found.rows}) == (by, kinds)


def test_tasks_that_do_not_repeat_are_names_and_no_kinds():
    assert traceq.read(table(task=WORDS[:30])).kinds is None


@pytest.mark.parametrize(
    ("query", "shape"),
    [
        ("SELECT  a\n FROM t WHERE id=17 AND x > -2.5e3;", "select a from t where id=? and x > ?"),
        (
            "select * from t where s = 'it''s 5' or s = 'a\\'b'",
            "select * from t where s = ? or s = ?",
        ),
        ("/* job's id */ SELECT 1 -- it's late\n, '/* no */'", "select ? , ?"),
        (
            "select * from t where a IN (1, 2,3) limit 5, 10",
            "select * from t where a in (?+) limit ?",
        ),
        ("INSERT INTO t (a) VALUES (1,'x'),(2,now())", "insert into t (a) values (?+)"),
        (
            "insert into t values (1) on conflict do nothing",
            "insert into t values (?+) on conflict do nothing",
        ),
        ('SELECT "Näme" FROM orders_2026 WHERE a = $1', 'select "näme" from orders_? where a = ?'),
        (
            "update t set b = 0xFF, c = true where s = 'cut sho",
            "update t set b = ?, c = ? where s = ?",
        ),
        ("", ""),
    ],
)
def test_a_querys_shape_has_no_literals(query, shape):
    assert sql_shapes(strings(["select 12", query, "34"])).tolist() == ["select ?", shape, "?"]


def test_in_mysql_double_quotes_hold_a_string():
    assert mysql_shapes(strings(['select "a" from `t`'])).tolist() == ["select ? from `t`"]


def test_a_documents_shape_is_its_keys_in_either_spelling():
    spellings = [
        '{"_id":{"$oid":"5f2c"},"n":{"$in":[1,2.5]},"ok":true},"$db":"shop"}',
        "{ _id: ObjectId('77aa'), n: { $in: [ 3 ] }, ok: false } planSummary: IXSCAN { a: 1 }",
    ]
    assert set(document_shapes(strings(spellings)).tolist()) == {"{_id: ?, n: {$in: [?+]}, ok: ?}"}


def test_the_query_string_of_a_request_is_no_kind(nginx):
    log = nginx([(n + 1, 0.1, "/a", 200, f" query=token{n % 2}") for n in range(20)])
    assert traceq.read(log).kinds.by == "route"
