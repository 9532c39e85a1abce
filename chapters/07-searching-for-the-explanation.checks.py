"""Checks for chapter 7."""

from se_lite.course.expect import call, expect, expect_array, expect_number

_COSTS = {(): 50.0, (0,): 30.0, (1,): 34.0, (1, 2): 2.0, (0, 1, 2): 0.5}


def exercise_1(answer: object) -> None:
    odds = 99 ** (2 / 3)
    expect_number(
        answer,
        odds / (1 + odds),
        mistakes={
            "Those are the odds p/q. Turn them into a probability.": odds,
            "Set the sums of ln(p/q) equal, not the products of p.": 0.99 ** (2 / 3),
            "That is q, the probability of a fault.": 1 / (1 + odds),
            "Ben blames three meters and Ana two, not the other way round.": 99**1.5
            / (1 + 99**1.5),
        },
        rtol=2e-3,
    )


def exercise_2(answer: object) -> None:
    expect_array(
        answer,
        [10, 26],
        mistakes={
            "nr = 2 finds it, but so does a smaller limit.": [17, 26],
            "Those are the steps. A pruned node takes no step, but it counts.": [9, 25],
            "With nr = 0 the search ends on Ben's list.": [4, 26],
        },
        hint="Press Whole tree, and read how many nodes it has.",
    )


def exercise_3(answer: object) -> None:
    for price, best in (9.0, (1, 2)), (1.0, (0, 1, 2)), (30.0, ()):
        found = call(answer, _COSTS, price)
        expect(isinstance(found, tuple | list), "Return the list of meters itself, not its cost.")
        if price == 9.0:
            expect(tuple(found) != (0, 1, 2), "That has the least J. Add the price of each meter.")
        expect(tuple(found) == best, f"At a price of {price:g}, {_COSTS} should give {best}.")


def exercise_4(answer: object) -> str:
    expect_number(
        answer,
        2,
        mistakes={"That makes it two against two. Look at the report's ties.": 1},
        hint="Count the meters on each side of the vote.",
    )
    return "The honest meters must be in the majority."
