"""Join a widget's ES modules into one, since a page opened from disk cannot import files.

Each module becomes a function that returns its exports, so private names never collide. Three
forms are understood: ``import { a, b as c } from "./x.js";``, ``export function|const|class``
and ``export default function``.
"""

import re
from pathlib import Path

SCRIPTS = Path(__file__).parent / "js"

_IMPORT = re.compile(r'^import\s*\{([^}]*)\}\s*from\s*"\./([\w.-]+\.js)";?', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:function|const|class) ([\w$]+))", re.MULTILINE)
_DEFAULT = re.compile(r"^export default ", re.MULTILINE)
_LEFT_OVER = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)
_COMMENT = re.compile(r"^ *(?://.*|/\*(?:[^*]|\*(?!/))*\*/)\n", re.MULTILINE)


def bundle(script: str | Path) -> str:
    """Return JavaScript that defines ``runtime`` (runtime.js) and ``build`` (the script's default).

    ``script`` is a file name in ``js/``, or the absolute path of a script kept elsewhere.
    """
    joined: dict[str, str] = {}

    def add(path: Path, importers: tuple[str, ...]) -> None:
        if path.name in importers:
            raise ImportError(f"circular import: {' -> '.join((*importers, path.name))}")
        if path.name in joined:
            return
        source = path.read_text(encoding="utf-8")
        for _, name in _IMPORT.findall(source):
            beside = path.with_name(name)
            add(beside if beside.exists() else SCRIPTS / name, (*importers, path.name))
        joined[path.name] = _as_function(path.name, source)

    entry = SCRIPTS / script
    add(SCRIPTS / "runtime.js", ())
    add(entry, ())
    return (
        "const modules = {};\n"
        + "".join(joined.values())
        + f'const runtime = modules["runtime.js"], build = modules["{entry.name}"].build;\n'
    )


def _as_function(name: str, source: str) -> str:
    exports = _EXPORT.findall(source)
    source = _IMPORT.sub(
        lambda m: f'const {{{m[1].replace(" as ", ": ")}}} = modules["{m[2]}"];', source
    )
    source, defaults = _DEFAULT.subn("const defaultExport = ", _EXPORT.sub("", source))
    if defaults:
        exports.append("build: defaultExport")
    if line := _LEFT_OVER.search(source):
        raise ImportError(f"{name}: cannot join {line[0]!r}; see docs/writing-widgets.md")
    source = _slimmed(source)
    return f'modules["{name}"] = (() => {{\n{source}\n;return {{ {", ".join(exports)} }};\n}})();\n'


def _slimmed(source: str) -> str:
    """Drop the indentation and the lines of comment, which every copy on a page would carry."""
    code = _COMMENT.sub("", source)
    if any(line.count("`") % 2 for line in code.splitlines()):
        return source  # a template that spans lines must keep its text
    return re.sub(r"^\s+", "", code, flags=re.MULTILINE)
