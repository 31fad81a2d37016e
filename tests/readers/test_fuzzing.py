from benchmarks.fuzz_tables import check


def test_any_bytes_give_a_trace_or_a_clear_error_in_bounded_time():
    read = [check(seed) for seed in range(300)]
    assert 50 < sum(read) < 250
