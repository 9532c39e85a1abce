"""Checks for chapter 13."""

from functools import partial

import numpy as np

from se_lite import identify, load_case
from se_lite.course.expect import expect_function, expect_number
from se_lite.sensors import Sensors


def exercise_1(v2: object, p2: object) -> None:
    for answer, name, true in (v2, "V2", 0.9025), (p2, "P2", -0.9):
        expect_number(
            answer,
            2 / 3 * true,
            rtol=5e-3,
            mistakes={
                f"{name} uses the voltage of phase B too.": true,
                f"{name} loses one phase of three, and keeps two.": true / 3,
                f"Each phase's voltage enters {name} once, not squared.": 4 / 9 * true,
            },
            hint=f"{name} is a mean of three terms, one of which is now zero.",
        )


def exercise_2(answer: object) -> None:
    def covariance(
        V: float, current: float, phi: float, sigmas: np.ndarray, slip: str = ""
    ) -> np.ndarray:
        P, Q = V * current * np.cos(phi), V * current * np.sin(phi)
        turned = Q if slip == "sign" else -Q
        A = np.array([[1, 0, 0], [P / V, P / current, turned], [Q / V, Q / current, P]])
        A = A.T if slip == "transposed" else A
        return np.asarray(A * sigmas**2 / 3 @ A.T)

    expect_function(
        answer,
        covariance,
        cases=[(1.05, 0.8, 0.4, np.array([0.02, 0.03, 0.05]))],
        mistakes={
            "The mean of three phases has a third of the variance.": lambda *a: 3 * covariance(*a),
            "Divide the variance by 3, not the σ.": lambda *a: covariance(*a) / 3,
            "The sigmas must be squared.": lambda *a: covariance(a[0], a[1], a[2], a[3] ** 0.5),
            "That is only the diagonal.": lambda *a: np.diag(covariance(*a).diagonal()),
            "The derivative of the cosine is minus the sine.": partial(covariance, slip="sign"),
            "Your A is transposed: give it a row for each reading.": partial(
                covariance, slip="transposed"
            ),
        },
        hint="A has a row for each reading, and a column for each sensor. Multiply with @.",
    )


def exercise_3(answer: object) -> None:
    case = load_case("two-bus")
    sensors = Sensors(case.network, case.scan)
    scans = (sensors.scan(sensors.exact.with_errors({"VT1.C": size})) for size in range(40))
    least = next(k for k, scan in enumerate(scans) if identify(case.network, scan, "lnr").removed)
    expect_number(
        answer,
        least,
        mistakes={
            "That is the largest error that is missed.": least - 1,
            "That is for all three phases together. Choose phase C.": -(-least // 3),
        },
        hint="Use the first widget, on two buses, with VT1, phase C and no noise.",
    )


def exercise_4(answer: object) -> None:
    readings, repeats, states = 8, 2, 3
    expect_number(
        answer,
        readings - repeats - states,
        mistakes={
            "That is m − n, but some readings only repeat others.": readings - states,
            "Q is sent twice, as well as P.": readings - states - 1,
            "That is the rank of R. Take away the states.": readings - repeats,
        },
    )
