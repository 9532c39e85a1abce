"""Plain spellings of the book's symbols, for consoles and files that cannot hold them."""

import codecs
import sys
import unicodedata

SPELL_OUT = "se_lite.spell_out"  # a name to give wherever an encoder takes `errors`
_PLAIN = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("·×", "*"),
    **dict.fromkeys("“”", '"'),
    "²": "^2",
    "°": "deg",
    "±": "+/-",
    "√": "sqrt ",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "←": "<-",
    "∞": "inf",
    "✓": "+",
    "✗": "x",
    "○": "o",
    "λ": "lambda",
}


def printable(text: str) -> str:
    """Return text that standard output can take: σ stays σ where it can, or becomes "sigma"."""
    encoding = getattr(sys.stdout, "encoding", None)
    if text.isascii() or not isinstance(encoding, str):
        return text
    return text.encode(encoding, SPELL_OUT).decode(encoding)


def _spelling(character: str) -> str:
    if character in _PLAIN:
        return _PLAIN[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and words[2:-1] == ["LETTER"]:
        return words[-1].lower() if words[1] == "SMALL" else words[-1].title()
    plain = unicodedata.normalize("NFKC", character).replace("−", "-")  # ᴺ, ᵢ, ⁻¹ and …
    return plain.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        return codecs.backslashreplace_errors(error)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)
