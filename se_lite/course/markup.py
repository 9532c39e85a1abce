"""Find the MyST in a text, with MyST's own parser, and replace it where it stands.

All else stays as its author typed it, and whatever is inside code or maths is never found.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from html import escape
from itertools import accumulate
from typing import Literal

from docutils.parsers.rst.directives.misc import TestDirective
from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.rules_inline import StateInline, link
from markdown_it.token import Token
from mdit_py_plugins.myst_role.index import myst_role
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.directives import parse_directive_text
from myst_parser.parsers.mdit import create_md_parser

_VERBATIM = {"api", "code", "code-block", "code-cell", "csv-table", "eval-rst", "math", "raw"}


@dataclass(frozen=True)
class Piece:
    """One piece of MyST. A displayed equation is the directive ``math``, however it was written.

    A link's ``argument`` is its address, and a heading's ``name`` is its marks, such as "##".
    """

    kind: Literal["directive", "role", "link", "label", "heading"]
    name: str = ""
    body: str = ""
    argument: str = ""
    options: Mapping[str, str] = field(default_factory=dict)

    @property
    def holds_text(self) -> bool:
        return self.kind == "heading" or (self.kind == "directive" and self.name not in _VERBATIM)


@cache
def spans(text: str) -> list[tuple[int, int, Piece]]:
    """The outermost pieces in order, each with where it starts and ends."""
    starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    found: dict[int, tuple[int, int, Piece]] = {}
    tokens = _parser().parse(text)
    for k, token in enumerate(tokens):
        first, last = token.map or (0, 0)
        start, source = starts[first], text[starts[first] : starts[max(last, first + 1)] - 1]
        if piece := _block(token, tokens[k + 1 : k + 2]):
            # What precedes the piece on its line belongs to the list or quotation around it.
            margin = len(source) - len(re.sub(r"^(?:[ \t>]|(?:[-+*:]|\d+[.)]) )*", "", source))
            found[start] = start + margin, start + len(source.rstrip()), piece
        elif token.type == "inline" and tokens[k - 1].type != "heading_open":
            for child in _parser().parseInline(source)[0].children or []:
                a, b = child.meta.get("span", (0, 0))
                if b and start + a >= max((end for _, end, _ in found.values()), default=0):
                    found[start + a] = start + a, start + b, _inline(child, source[a:b])
    return list(found.values())


def pieces(text: str) -> Iterator[Piece]:
    """Every piece in reading order, with those inside others."""
    for _, _, piece in spans(text):
        yield piece
        if piece.holds_text:
            yield from pieces(f"{piece.argument}\n\n{piece.body}")


def rewrite(text: str, change: Callable[[Piece], str | None]) -> str:
    """Replace each outermost piece by ``change(piece)``, unless that is None."""
    parts, done = [], 0
    for start, end, piece in spans(text):
        if (new := change(piece)) is not None:
            margin = re.sub(r"[^>\t]", " ", text[text.rfind("\n", 0, start) + 1 : start])
            inline = piece.kind in ("role", "link")
            parts += [text[done:start], new if inline else new.replace("\n", f"\n{margin}")]
            done = end
    return "".join(parts) + text[done:]


def fenced(name: str, argument: str, options: Mapping[str, str], body: str) -> str:
    """Write a directive, with a fence longer than any in its body."""
    fence = "`" * (max(map(len, re.findall("`{3,}", body)), default=2) + 1)
    settings = "".join(f":{key}: {value}\n" for key, value in options.items())
    return f"{fence}{{{name}}} {argument}".rstrip() + f"\n{settings}\n{body}\n{fence}"


def fold_marks(title: str, kind: str) -> tuple[str, str]:
    """The HTML that opens and closes a fold. It needs no script, so it works in every reader."""
    return f'<details class="se-fold se-{kind}">\n<summary>{escape(title)}</summary>', "</details>"


def _block(token: Token, following: list[Token]) -> Piece | None:
    if token.type == "heading_open":
        return Piece("heading", "#" * int(token.tag[1]), following[0].content)
    if token.type == "myst_target":
        return Piece("label", token.content)
    if token.type in ("math_block", "math_block_label"):
        return Piece("directive", "math", token.content, options={"label": token.info})
    if token.type == "amsmath":  # Sphinx numbers an environment that has no star
        label = "" if token.meta["numbered"] else token.meta["environment"]
        return Piece("directive", "math", token.content, "amsmath", {"label": label})
    if token.type.endswith("fence") and (head := re.match(r"\s*\{(\S+?)\}(.*)", token.info)):
        parsed = parse_directive_text(TestDirective, "", token.content)  # it takes any option
        return Piece("directive", head[1], "\n".join(parsed.body), head[2].strip(), parsed.options)
    return None


def _inline(token: Token, source: str) -> Piece:
    if token.type == "myst_role":
        return Piece("role", token.meta["name"], token.content)
    return Piece("link", body=source[1 : source.rfind("](")], argument=str(token.attrs["href"]))


@cache
def _parser() -> MarkdownIt:
    """MyST's parser, made to note where in its paragraph each role and link stands."""

    def noting(rule: Callable[[StateInline, bool], bool]) -> Callable[[StateInline, bool], bool]:
        def parse(state: StateInline, silent: bool) -> bool:
            start, before = state.pos, len(state.tokens) + bool(state.pending)
            if (found := rule(state, silent)) and not silent:
                state.tokens[before].meta["span"] = start, state.pos
            return found

        return parse

    config = MdParserConfig(enable_extensions={"amsmath", "colon_fence", "deflist", "dollarmath"})
    parser = create_md_parser(config, RendererHTML).disable("front_matter")
    parser.inline.ruler.at("myst_role", noting(myst_role))
    parser.inline.ruler.at("link", noting(link))
    return parser
