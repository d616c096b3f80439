"""Python's own evaluator is the independent reference: the two grammars share their precedence."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators import InputError
from estimators.core.grammar.parser import parse_expression
from estimators.core.grammar.values import numbers
from estimators.core.terms import code_terms
from tests.estimators.cases import quick

ROWS = pd.DataFrame({"a": [1.0, 2, 4, 8], "b": [3.0, 2, 0.5, 1], "g": [*"xyxz"], "a-b": [7.0, 5, 3, 1], "2": 9.0})


def joined(parts, signs):
    pair = st.tuples(parts, st.sampled_from(signs), parts).map(" ".join)
    return pair | pair.map("({})".format)


SUMS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5", "a^2", "b^-1", "2^b^2"]),
    lambda inner: joined(inner, "+-*/") | inner.map("-{}".format) | inner.map("abs({})".format),
    max_leaves=6,
)
TESTS = st.tuples(SUMS, st.sampled_from(["<", "<=", ">", ">=", "==", "!="]), SUMS).map(" ".join)
CONDITIONS = st.recursive(
    TESTS | st.sampled_from(["g == 'x'", "g not in ('x', 'z')", "a in [1, 4]", "1 < a <= 4"]),
    lambda inner: joined(inner, ["and", "or"]) | inner.map("not {}".format),
    max_leaves=4,
)


@settings(quick, max_examples=200)
@given(SUMS | CONDITIONS)
def test_an_expression_means_what_python_takes_it_to(text):
    try:
        found = numbers(parse_expression(text, ROWS.columns), ROWS)
    except InputError:
        assert "/" in text
        return
    expected = [eval(text.replace("^", "**"), {}, row) for row in ROWS.to_dict("records")]
    np.testing.assert_allclose(found, np.array(expected, float))


PIECES = [*"abg12+-*/:^(),<>='`[] ", "==", " and ", "not ", " in ", "I(", "cut(", "ns(", "log(", "missing(", "'x'"]


@settings(quick, max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text())
def test_any_text_is_understood_or_clearly_refused(text):
    with suppress(InputError):
        assert len(code_terms(ROWS, [text]).matrix) == len(ROWS)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a/10 + b>=2", {"a/10": [0.1, 0.2, 0.4, 0.8], "b>=2": [1, 1, 0, 0]}),
        ("a-b + a - b + 2", {"a-b": [7, 5, 3, 1], "a - b": [-2, 0, 3.5, 7], "2": [9] * 4}),
        ("sqrt( a-b ) ^ 2", {"sqrt(a-b)^2": [7, 5, 3, 1]}),
        ("I(a+b) + (a+b)/2", {"I(a+b)": [4, 4, 4.5, 9], "(a+b)/2": [2, 2, 2.25, 4.5]}),
        ("b:(g == 'x')", {"b:(g == 'x')": [3, 0, 0.5, 0]}),
        ("cut(a, 2, 8)", {"cut(a, 2, 8)[2 to <8]": [0, 1, 1, 0], "cut(a, 2, 8)[>=8]": [0, 0, 0, 1]}),
    ],
)
def test_a_derived_term_is_named_as_written(formula, expected):
    terms = code_terms(ROWS, [formula])
    assert terms.names == tuple(expected)
    np.testing.assert_allclose(terms.matrix.T, list(expected.values()))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("(a+b)*g", r"write I\(a\+b\)"),
        ("a>2*g", "in brackets"),
        ("3*a", "names no column"),
        ("ns(a, 3)", "never taken from the data"),
        ("cut(a, 4, 2)", "rising"),
        ("cut(a, 0, 2)", "Nobody is in the interval <0"),
        ("a/(b-2)", "undefined in 1"),
        ("g == 'w'", "no level 'w'"),
        ("__import__('os')", "neither a column nor"),
        ("(" * 21 + "a" + ")" * 21, "20 deep"),
        ("a" + "/b" * 101, "100 operations"),
        ("a/" + "b" * 2000, "2,000 characters"),
    ],
)
def test_what_is_doubtful_or_too_large_is_refused(formula, words):
    with pytest.raises(InputError, match=words):
        code_terms(ROWS, [formula])
