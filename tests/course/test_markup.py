"""Finding MyST in a text, and leaving all else as it was typed."""

import random

import pytest

from se_lite.course.markup import fenced, pieces, rewrite

ROLE = "{ref}`chapter-2`"
LIVE = [
    f"See {ROLE}.",
    f"- a\n  {ROLE}",
    f"> {ROLE}",
    f"| a |\n|---|\n| {ROLE} |",
    f"term\n: {ROLE}",
]
VERBATIM = [
    f"```python\n# {ROLE}\n```",
    f"````text\n```{{note}}\n{ROLE}\n```\n````",
    f"~~~\n(label)=\n$$x$$ (eq)\n{ROLE}\n~~~",
    f"Type `` {ROLE} `` there.",
    f"Text.\n\n    {ROLE}",
    f"```{{code-block}} md\n{ROLE}\n```",
    f"$$\n\\text{{{ROLE}}}\n$$",
    f"<!-- {ROLE} -->",
    f"% {ROLE}",
]


def shout(piece):
    if piece.kind == "directive" and piece.holds_text:
        return fenced(piece.name, piece.argument, piece.options, rewrite(piece.body, shout))
    return "FOUND" if piece.kind == "role" else None


@pytest.mark.parametrize("seed", range(40))
def test_roles_are_found_in_prose_at_any_depth_and_never_in_code(seed):
    rng = random.Random(seed)
    blocks = rng.choices(LIVE + VERBATIM, k=6)
    text = "\n\nAnd.\n\n".join(blocks)
    wanted = "\n\nAnd.\n\n".join(b.replace(ROLE, "FOUND") if b in LIVE else b for b in blocks)
    for _ in range(rng.randrange(3)):
        text, wanted = (fenced("note", "", {"class": "a"}, t) for t in (text, wanted))
    assert rewrite(text, shout) == wanted
    assert sum(piece.kind == "role" for piece in pieces(text)) == sum(b in LIVE for b in blocks)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("1. So\n\n   $$\n   x\n   $$ (a)\n2. On", "1. So\n\n   A\n   B\n2. On"),
        ("> :::{note}\n> x\n> :::\n\nOn", "> A\n> B\n\nOn"),
        ("- ```{tip}\n  x\n  ```", "- A\n  B"),
    ],
)
def test_a_block_stays_in_its_list_or_quotation(text, wanted):
    assert rewrite(text, lambda piece: "A\nB") == wanted


def test_a_role_may_run_over_a_line_and_a_link_may_hold_brackets():
    role, link = pieces("A {ref}`long\nname <x>` and [a [b] c](d.md#e), not ![f](g.png).")
    assert (role.body, link.body, link.argument) == ("long name <x>", "a [b] c", "d.md#e")
