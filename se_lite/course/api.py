"""Write the API reference from the package's signatures and docstrings.

Each line of an ``{api}`` directive is one entry:

    se.estimate                  a function, or a class with all its public members
    se.Network -locate -ends     a class, less some members that are for the package's own use
    se.widgets.ErrorMap +errors  a class, with these members alone
    se.Estimate -()              a class that only the package makes
    se_lite.study.comparison.Record    a class that is returned but never imported
    method tabu                  the options of one method of `identify`
"""

import inspect
import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from docstring_parser import Docstring
from docstring_parser.google import parse

from se_lite.errors import InputError
from se_lite.identification.front import METHODS

_WIDTH = 88


@dataclass(frozen=True)
class Entry:
    """One name of the reference. Members map each one's signature to its description."""

    name: str
    signature: str
    doc: Docstring
    members: dict[str, str]

    def markdown(self) -> str:
        """Return the entry as a section of the page."""
        arguments = [p for p in self.doc.params if p.args[0] == "param"]
        parts = [
            f"### `{self.name}`",
            f"```python\n{_wrapped(self.signature)}\n```" if self.signature else "",
            self.doc.short_description and _prose(self.doc),
            _bullets({p.arg_name: p.description or "" for p in arguments}),
            *(f"Raises `{error.type_name}`: {error.description}" for error in self.doc.raises),
            "It has:" if self.members else "",
            _bullets({f".{member}": words for member, words in self.members.items()}),
            *(f"```pycon\n{example.description}\n```" for example in self.doc.examples),
        ]
        return "\n\n".join(filter(None, parts))


def entries(body: str) -> Iterator[Entry]:
    """Look up each line of a directive's body."""
    for path, *words in filter(None, map(str.split, body.splitlines())):
        try:
            yield _method(words[0]) if path == "method" else _entry(path, words)
        except (AttributeError, ImportError, LookupError, ValueError) as error:
            raise InputError(f"The API reference lists {path}, which is absent: {error}") from None


def section(body: str) -> str:
    """The Markdown that a directive with this body stands for."""
    return "\n\n".join(entry.markdown() for entry in entries(body))


def _method(name: str) -> Entry:
    options = _parameters(METHODS[name]).partition("*")[2]
    call = f'se.identify(network, scan, "{name}", *{options})'
    return Entry(f'method="{name}"', call, _doc(METHODS[name]), {})


def _entry(path: str, choices: list[str]) -> Entry:
    exported = path.startswith("se.")
    item = pkgutil.resolve_name(f"se_lite{path[2:]}" if exported else path)
    name = item.__name__ if inspect.isclass(item) and not exported else path
    if not inspect.isclass(item):
        return Entry(name, f"{name}({_parameters(item)})", _doc(item), {})
    members = dict(_members(item))
    chosen = [word[1:] for word in choices if word.startswith("+")] or list(members)
    init = inspect.unwrap(item.__init__)
    assigned = init.__code__.co_names if inspect.isfunction(init) else ()
    members = {attribute: (attribute, "") for attribute in assigned} | members
    for word in choices:
        if word.startswith("-") and word != "-()":
            chosen.remove(word[1:])
    made = exported and "-()" not in choices
    call = (
        f"{name}({_parameters(item.__new__ if issubclass(item, tuple) else item.__init__)})"
        if made
        else ""
    )
    return Entry(name, call, _doc(item), dict(members[member] for member in chosen))


def _members(cls: type) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each public member's name, signature and description, less those of a documented base."""
    described = {
        name.strip(): " ".join((p.description or "").split())
        for p in _doc(cls).params
        if p.args[0] == "attribute"
        for name in p.arg_name.split(",")
    }
    for name in dict.fromkeys([*inspect.get_annotations(cls), *described, *vars(cls)]):
        member = inspect.getattr_static(cls, name, None)
        if name.startswith("_") or name == "table":  # the page says that every result has one
            continue
        if inspect.isfunction(member) or isinstance(member, classmethod):
            call = f"{name}({_parameters(getattr(cls, name))})"
            yield name, (call, _prose(_doc(getattr(cls, name))))
        elif isinstance(member, property | cached_property):
            yield name, (name, described.get(name) or _prose(_doc(member)))
        else:
            yield name, (name, described.get(name, ""))


def _parameters(function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in given if p.name not in ("self", "_cls")]
    return str(inspect.Signature(plain))[1:-1]


def _wrapped(call: str) -> str:
    lines = [""]
    for piece in call.split(", "):
        if len(lines[-1]) + len(piece) > _WIDTH:
            lines.append("    ")
        lines[-1] += f"{piece}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",")


def _doc(item: Any) -> Docstring:
    return parse(inspect.getdoc(item) or "")


def _prose(doc: Docstring) -> str:
    return (doc.description or "").strip()


def _bullets(items: dict[str, str]) -> str:
    """A list of names with their descriptions. Names described alike share a line."""
    lines: dict[str, list[str]] = {}
    for name, words in items.items():
        lines.setdefault(" ".join(words.split()), []).append(f"`{name}`")
    return "\n".join(
        f"- {', '.join(names)}{': ' * bool(words)}{words}" for words, names in lines.items()
    )
