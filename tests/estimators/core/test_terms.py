from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators import InputError
from estimators.core.formula import formula_columns
from estimators.core.levels import code_levels, find_level
from estimators.core.terms import code_terms
from tests.estimators.cases import quick

PEOPLE = pd.DataFrame(
    {"a": [1.0, 4, 9, np.nan], "g": ["y", "x", None, "z"], "n": [10, 2, 2, 10], "w (kg)": [1, 2, 3, 4]}
)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("g", {"g[y]": [1, 0, np.nan, 0], "g[z]": [0, 0, np.nan, 1]}),
        ("sqrt(a) + a^2", {"sqrt(a)": [1, 2, 3, np.nan], "a^2": [1, 16, 81, np.nan]}),
        ("a * n", {"a": [1, 4, 9, np.nan], "n[10]": [1, 0, 0, 1], "a:n[10]": [1, 0, 0, np.nan]}),
        ("a:n", {"a:n[2]": [0, 4, 9, np.nan], "a:n[10]": [1, 0, 0, np.nan]}),
        ("w (kg)", {"w (kg)": [1, 2, 3, 4]}),
        ("log(`w (kg)`)", {"log(w (kg))": np.log([1, 2, 3, 4])}),
        ("1", {}),
    ],
)
def test_terms_are_coded_for_each_person(formula, expected):
    terms = code_terms(PEOPLE, [formula], ["n"])
    assert terms.names == tuple(expected)
    np.testing.assert_allclose(terms.matrix, np.reshape(list(expected.values()), (-1, 4)).T)


def test_the_reference_and_the_levels_can_be_set():
    assert code_terms(PEOPLE, ["g"], reference={"g": "y"}).levels == {"g": ("y", "x", "z")}
    assert code_terms(PEOPLE, ["n"], levels={"n": ["10", "5", "2"]}).names == ("n[5]", "n[2]")


def test_a_named_level_may_differ_in_spelling_but_a_cell_may_not():
    assert [find_level(wanted, ["2", "FALSE", "TRUE"], "x") for wanted in (2.0, "2.0", "true")] == [0, 0, 2]
    with pytest.raises(InputError, match="no level 'male'"):
        find_level("male", ["MALE", "Male"], "sex")
    with pytest.raises(InputError, match="no level 'male'"):
        code_levels(pd.Series(["male"]), ["Female", "Male"])


def test_columns_are_listed_once_in_order():
    assert formula_columns(["b*log(a)", "a^2+c"], []) == ("b", "a", "c")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("a +", "neither a column nor a formula"),
        ("sin(a)", "neither a column nor a formula"),
        ("absent", "no column 'absent'"),
        ("log(g)", "needs numbers"),
        ("log(zero)", "zero or negative in 4"),
        ("huge^2", "infinite"),
        ("same", "'same' is constant"),
        ("*".join("abcdefghi"), "more than 8 columns"),
    ],
)
def test_bad_formulas_are_named(formula, words):
    with pytest.raises(InputError, match=words):
        code_terms(PEOPLE.assign(zero=0, huge=1e200, same="s"), [formula])


def test_an_identifier_is_not_made_into_thousands_of_terms():
    with pytest.raises(InputError, match="more than 1,000 terms"):
        code_terms(pd.DataFrame({"id": map(str, range(1002))}), ["id"])


@settings(quick, max_examples=300)
@given(st.lists(st.sampled_from([*"agn1+*:^()`2 ", "log(", "sqrt(", "w (kg)"]), max_size=9).map("".join) | st.text())
def test_any_formula_gives_terms_or_a_clear_error(formula):
    with suppress(InputError):
        terms = code_terms(PEOPLE, [formula])
        assert terms.matrix.shape == (4, len(set(terms.names)))
