import sys

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import se_lite.course.checks
from se_lite.course.checks import check, verdict
from se_lite.course.expect import (
    expect_array,
    expect_choice,
    expect_function,
    expect_names,
    expect_number,
)
from se_lite.errors import InputError

MATRIX = np.array([[1.0, 2.0], [3.0, 4.0]])
CHECKERS = {
    "number": lambda a: expect_number(a, 3, mistakes={"No square root.": 150}),
    "matrix": lambda a: expect_array(a, MATRIX),
    "vector": lambda a: expect_array(a, [1, 2]),
    "names": lambda a: expect_names(a, ["P1-2", "P3"], mistakes={"Raw residual.": ["P1"]}),
    "choice": lambda a: expect_choice(a, True, hint="Compare J with the threshold."),
    "function": lambda a: expect_function(
        a, lambda r, v: r / np.sqrt(v), cases=[MATRIX], mistakes={"No square root.": np.divide}
    ),
    "pair": lambda a: expect_function(a, lambda x: (x, x.sum()), cases=[(MATRIX,)]),
}


def judge(kind, answer):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(se_lite.course.checks, "find_checker", CHECKERS.get)
        return verdict(kind, answer)


def in_place(r, v):
    r /= np.sqrt(v)
    return r


def unwritten(r, v):
    raise NotImplementedError


@pytest.mark.parametrize(
    ("kind", "answer"),
    [
        ("number", 3.001),
        ("number", "3"),
        ("number", sympy.sqrt(9)),
        ("number", np.array([3])),
        ("matrix", sympy.Matrix([[1, 2], [3, 4]])),
        ("matrix", sparse.csr_array(MATRIX)),
        ("vector", [[1], [2]]),
        ("names", {"p3", "P1-2"}),
        ("names", "P3, P1-2"),
        ("choice", "Yes"),
        ("choice", np.True_),
        ("function", in_place),
        ("pair", lambda x: [x, 10]),
    ],
)
def test_right_answers_in_any_reasonable_form(kind, answer):
    assert judge(kind, answer).status == "right"
    assert MATRIX[0, 0] == 1


@pytest.mark.parametrize(
    ("kind", "answer", "named"),
    [
        ("number", 150, "No square root."),
        ("number", -3, "sign"),
        ("number", 300, "per cent"),
        ("number", np.degrees(3), "degrees"),
        ("number", 3.02, "more digits"),
        ("number", np.nan, "division by zero"),
        ("number", "3 MW", "without quotes or units"),
        ("number", [3, 3], "one number, but got 2 numbers"),
        ("number", sympy.Symbol("x"), "got a Symbol"),
        ("number", 3 + 1j, "not the right value"),
        ("matrix", MATRIX.T, "wrong way round"),
        ("matrix", [[1, 2], [3, 5]], "1 of 4, the first at [1, 1]"),
        ("names", "P1", "Raw residual."),
        ("names", ["P3"], "1 short"),
        ("names", ["P3", "Q4"], "Q4"),
        ("choice", False, "threshold"),
        ("function", lambda r, v: r / v, "No square root."),
        ("function", lambda r, v: r[9], "IndexError"),
        ("function", lambda r, v: sys.exit(), "SystemExit"),
        ("function", 3, "function itself"),
        ("pair", lambda x: 10, "2 values"),
    ],
)
def test_a_wrong_answer_has_its_mistake_named(kind, answer, named):
    found = judge(kind, answer)
    assert found.status == "wrong"
    assert named in found.message


@pytest.mark.parametrize(
    "answer",
    [..., None, [1, ...], np.array([[1, ...]]), lambda r, v: ..., lambda r, v: r / ..., unwritten],
)
def test_a_placeholder_is_not_attempted(answer):
    assert judge("function", answer).status == "not attempted"


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(CHECKERS)),
    st.recursive(st.floats() | st.integers() | st.text(max_size=3) | st.binary(), st.lists),
)
def test_no_answer_raises(kind, answer):
    assert str(judge(kind, answer)).startswith(("✓", "✗"))


def test_check_prints_one_line_and_returns_nothing(monkeypatch, capsys):
    monkeypatch.setattr(
        se_lite.course.checks, "find_checker", lambda _: lambda a, b: f"{a + b} it is."
    )
    assert check("3.2", 1, 2) is None
    assert capsys.readouterr().out == "✓ Exercise 3.2: right. 3 it is.\n"


@pytest.mark.parametrize("exercise", ["99.1", "1.99", "lab99.1", 3.2, "three"])
def test_an_unknown_exercise_is_bad_input(exercise):
    with pytest.raises(InputError, match=r"[Ee]xercise"):
        check(exercise, 1)
