import random

import pyarrow as pa
import pytest

from traceq.readers import arrow


@pytest.mark.parametrize("empty_at", [0, 500, 999])
def test_texts_that_are_numbered_in_parts_get_the_codes_that_arrow_gives(monkeypatch, empty_at):
    monkeypatch.setattr(arrow, "_MOST_NUMBERED_AT_ONCE", 10)
    monkeypatch.setattr(arrow, "_GLANCE", 10)
    chance = random.Random(0)
    words = ["".join(chance.choices("abé/", k=chance.randrange(1, 7))) for _ in range(1000)]
    words[empty_at] = ""
    texts = pa.array(["cut off", *words])[1:]
    codes, distinct = arrow.numbered(texts)
    assert codes.tolist() == texts.dictionary_encode().indices.tolist()
    assert distinct.tolist() == list(dict.fromkeys(words))


def test_chunks_with_their_own_or_one_dictionary_get_common_codes():
    first = pa.array(["b", " a", "b"]).dictionary_encode()
    second = pa.array(["c", "a", "b "]).dictionary_encode()
    codes, values = arrow.categories(pa.chunked_array([first, first[:0], second]))
    assert (codes.tolist(), values.tolist()) == ([0, 1, 0, 2, 1, 0], ["b", "a", "c"])
    codes, values = arrow.categories(pa.chunked_array([second[2:], second[:2]]))
    assert (codes.tolist(), values.tolist()) == ([2, 0, 1], ["c", "a", "b"])
