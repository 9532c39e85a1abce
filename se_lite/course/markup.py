"""Rewrite the directives in MyST text, for readers that do not know them all."""

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

_FENCE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})(?:\{(?P<name>[\w:-]+)\})?(?P<argument>[^`\n]*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?:.*\n)*?)(?P=fence)[`:]*[ \t]*$",
    re.MULTILINE,
)
_OPTION = re.compile(r"^:([\w-]+):[ \t]*(.*)$", re.MULTILINE)
_BOXES = {"admonition", "attention", "caution", "important", "note", "seealso", "tip", "warning"}


@dataclass(frozen=True)
class Directive:
    """A fenced directive, such as an admonition."""

    name: str
    argument: str
    options: dict[str, str]
    body: str

    @property
    def title(self) -> str:
        return self.argument if self.name in ("admonition", "dropdown") else self.name.capitalize()

    @property
    def content(self) -> str:
        """The body; a box with a fixed title may start it on the opening line."""
        return self.body if self.title == self.argument else f"{self.argument}\n{self.body}".strip()

    @property
    def folded(self) -> bool:
        return self.name in ("hint", "dropdown") or "dropdown" in self.options.get("class", "")


def rewrite_directives(text: str, rewrite: Callable[[Directive], str | None]) -> str:
    """Replace each outermost directive by ``rewrite(directive)``, unless that is None."""

    def replace(match: re.Match[str]) -> str:
        if not match["name"]:
            return match[0]
        options = dict(_OPTION.findall(match["options"]))
        body = match["body"].strip("\n")
        new = rewrite(Directive(match["name"], match["argument"].strip(), options, body))
        return match[0] if new is None else new

    return _FENCE.sub(replace, text)


def fold_marks(title: str, kind: str) -> tuple[str, str]:
    """The HTML that opens and closes a fold. It needs no script, so it works in every reader."""
    return f'<details class="se-fold se-{kind}">\n<summary>{escape(title)}</summary>', "</details>"


def fold(title: str, body: str, kind: str) -> str:
    """Markdown that hides ``body`` until the title is clicked."""
    start, end = fold_marks(title, kind)
    return f"{start}\n\n{body}\n\n{end}\n"


def dropdown(title: str, body: str, kind: str) -> str:
    """The same fold as an admonition, which jupyterlab-myst draws as something to click."""
    fence = "`" * (max(map(len, re.findall("`{3,}", body)), default=2) + 1)
    colour = "tip" if kind == "solution" else "note"
    return f"{fence}{{admonition}} {title}\n:class: dropdown {colour}\n\n{body}\n{fence}"


def to_plain_markdown(directive: Directive) -> str | None:
    """The nearest thing to a directive in the Markdown that every Jupyter shows."""
    content = rewrite_directives(directive.content, to_plain_markdown)
    if directive.folded:
        return fold(directive.title, content, "hint")
    if directive.name in _BOXES:
        return textwrap.indent(f"**{directive.title}**\n\n{content}", "> ", lambda _: True) + "\n"
    if directive.name in ("code", "code-block"):
        return f"```{directive.argument}\n{directive.body}\n```"
    if directive.name == "table":
        return f"{directive.argument}\n\n{directive.body}"
    return None
