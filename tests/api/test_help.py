"""help() on each public function lists its options, and has an example that is true."""

import doctest
import inspect
import pydoc

import pandas as pd
import pytest

import traceq

FUNCTIONS = [name for name in traceq.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_explained(name):
    function = getattr(traceq, name)
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    parameters = inspect.signature(function).parameters
    assert "options" not in parameters
    assert [each for each in parameters if shown.count(f"      {each}: ") != 1] == []
    assert "--" not in shown


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(traceq, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"traceq": traceq, "pd": pd}, name, "", 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
