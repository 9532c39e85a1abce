"""Checks for chapter 6."""

import numpy as np

from se_lite.course.expect import expect_array, expect_function, expect_number

_S = np.array([[0.7, 0.3, -0.1], [0.3, 0.6, 0.2], [-0.1, 0.2, 0.5]])


def exercise_1(answer: object) -> str:
    expect_array(
        answer,
        [0.0, -37.4, 35.1],
        atol=0.5,
        mistakes={
            "Those are for two errors that agree. Reverse the sign of P2's.": [-21.4, -16.0, -9.3],
            "You reversed the error of P2-1. It is P2 that reads high.": [0.0, 37.4, -35.1],
            "Each faulty meter also gets a share of the other's error.": [0.0, -26.7, 22.2],
        },
        hint="Each is ρ × (−26.7) + ρ × 22.2, with ρ = 1 for a meter's own error.",
    )
    return "Errors that disagree give each other away."


def exercise_2(answer: object) -> None:
    expect_function(
        answer,
        lambda S, r, K: np.linalg.solve(S[np.ix_(K, K)], r[K]),
        cases=[(_S, np.array([0.4, -0.2, 0.3]), K) for K in ([0, 1], [0, 2], [1])],
        mistakes={
            "You sized each error alone. Solve with the whole block of S.": (
                lambda S, r, K: r[K] / S[K, K]
            ),
            "You multiplied by the block of S. Solve with it instead.": (
                lambda S, r, K: S[np.ix_(K, K)] @ r[K]
            ),
            "Solve with the block of S, not with the whole: a real S is singular.": (
                lambda S, r, K: np.linalg.solve(S, r)[K]
            ),
            "Take the block first and invert it afterwards.": (
                lambda S, r, K: np.linalg.inv(S)[np.ix_(K, K)] @ r[K]
            ),
        },
    )


def exercise_3(answer: object) -> None:
    expect_number(
        answer,
        -24.5,
        atol=0.51,  # at −24 the two residuals are exactly level, so −25 is as good an answer
        mistakes={
            "There the test misses P2, but it blames no healthy meter.": -1.5,
            "There it blames only healthy meters. It loses the first one sooner.": -30,
        },
        hint="Find where the point enters the red wedge of the first map.",
    )


def exercise_4(answer: object) -> str:
    errors = np.array([0, 0, 0.1, 0.2, 0.2, -0.3])
    expect_array(
        answer,
        errors,
        mistakes={
            "That lowers the load. A larger load is a more negative P3.": -errors,
            "That is c, the change of state. The errors are H @ c.": [0, -0.002],
            "P3 cannot lie alone: its neighbours would contradict it.": [0, 0, 0, 0, 0, -0.3],
        },
        hint="Give all six errors, as H @ c, with the first entry of c zero.",
    )
    return "No test on the residuals can see it."
