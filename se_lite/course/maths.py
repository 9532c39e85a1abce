"""Number displayed equations alike in every edition, and keep short expressions on one line.

Only labelled equations get a number. Left alone, Sphinx would count them without the chapter,
jupyterlab-myst would count every equation, and plain Jupyter none.
"""

import re
import textwrap
from collections.abc import Callable, Mapping

# Writes an equation from its TeX, label and number; the last two are "" when it has no label.
Style = Callable[[str, str, str], str]

_EQUATION = re.compile(r"^( *)\$\$((?:(?!\$\$)[\s\S])+)\$\$(?: *\(([\w:.-]+)\))?", re.MULTILINE)
_BREAKABLE = re.compile(
    r"(?P<verbatim>^#.*|^```\w[\s\S]*?^```|`[^`\n]+`|\$\$[\s\S]+?\$\$|\\\$)"
    r"|(?P<maths>\(?\$[^$]+\$(?P<mark>[,.;:?!)]*))"
    r"|(?<=\d)[ \n](?=(?:V|A|Ω|MW|Mvar|MVA|kV|pu|rad|σ)\b|%)",
    re.MULTILINE,
)


def equation_labels(text: str) -> list[str]:
    """The labels of the equations in the text, in order."""
    return [label for _, _, label in _EQUATION.findall(text) if label]


def write_equations(text: str, numbers: Mapping[str, str], style: Style) -> str:
    """Rewrite each displayed equation in an edition's style."""

    def write(match: re.Match[str]) -> str:
        indent, tex, label = match.groups("")
        written = style(textwrap.dedent(tex).strip(), label, numbers.get(label, ""))
        return textwrap.indent(written, indent)

    return _EQUATION.sub(write, text)


def for_book(tex: str, label: str, number: str) -> str:
    """The theme's style sheet prints the number, which stays in view while the maths scrolls."""
    if not label:
        return f"$$\n{tex}\n$$"
    start = f'<div class="se-equation" data-number="({number})">'
    return f"\n{start}\n\n({label})=\n$$\n{tex}\n$$\n\n</div>\n"


def for_lab(tex: str, label: str, number: str) -> str:
    """Tildes, so that the directive can stand inside one fenced with backticks or colons."""
    options = f":label: {label}\n:enumerator: {number}" if label else ":enumerated: false"
    return f"~~~{{math}}\n{options}\n{tex}\n~~~\n"


def for_download(tex: str, label: str, number: str) -> str:
    return f"$$\n{tex}\n\\tag{{{number}}}\n$$" if label else f"$$\n{tex}\n$$"


def keep_together(text: str) -> str:
    """Allow no line break between a number and its unit, or inline maths and its punctuation."""

    def join(match: re.Match[str]) -> str:
        if match["mark"]:
            return f'<span class="se-nobreak">{match[0]}</span>'
        return match[0] if match["verbatim"] or match["maths"] else "\N{NO-BREAK SPACE}"

    return _BREAKABLE.sub(join, text)
