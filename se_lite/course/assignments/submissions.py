"""Finding a student's notebook, and rebuilding it round the cells that were handed out.

Nothing in a submission is trusted but the text of its answers. The notebook that runs is the
key's sequence of cells, with the student's answers in place of the key's and each cell that the
student added after the cell it followed. Given cells and tests always come from the key.
"""

import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_code_cell

from se_lite.course.assignments.notebooks import question, role
from se_lite.course.assignments.roster import folded
from se_lite.errors import listing

MOST_BYTES = 50 * 2**20


@dataclass
class Typed:
    """A cell as the student left it, with the ids that may tie it to the handout."""

    kind: str
    text: str
    ids: tuple[object, ...] = ()


@dataclass
class Submission:
    """What a student handed in. ``cells`` is None if there is nothing to run."""

    cells: list[Typed] | None = None
    notes: list[str] = field(default_factory=list)


@dataclass
class Rebuilt:
    """The code to run, the written answers by question, and what had to be repaired."""

    cells: list[NotebookNode]
    written: dict[str, str]
    notes: list[str]


def find_loose(folder: Path, name: str, ids: Iterable[str]) -> dict[str, list[Path]]:
    """Return the notebooks filed under nobody's id, by the student to whom each was handed out.

    Learning platforms name their downloads in their own ways. A student who has a folder or a file
    under their own id is left out, since that is the instructor's word on what they handed in.
    """
    entries, known = sorted(folder.iterdir()), {folded(id_): id_ for id_ in ids}
    unfiled = [known[key] for key in known.keys() - set(map(owner, entries))]
    loose: dict[str, list[Path]] = {}
    for entry in entries:
        if owner(entry) not in known and not entry.name.startswith((".", "__")):
            for path in _notebooks_in(entry):
                if _label(path) == name and (id_ := _label(path, "student")) in unfiled:
                    loose.setdefault(str(id_), []).append(path)
    return loose


def find_submission(
    folder: Path, name: str, student_id: str, loose: Sequence[Path] = ()
) -> Submission:
    """Read ID/NAME.ipynb or, failing that, the notebook that was most likely meant.

    ``loose`` is this student's entry in ``find_loose``. Of several, one may be a classmate's copy,
    so none is chosen.
    """
    places = [_clean(path.relative_to(folder).as_posix()) for path in loose]
    if len(loose) > 1:
        remedy = f"move this student's own to {student_id}/"
        return Submission(notes=[f"not graded, since {listing(places)} carry this id: {remedy}"])
    try:
        if loose:
            submission = _read(loose[0], name, student_id)
            submission.notes.insert(0, f"took {places[0]}")
            return submission
        owned = [p for p in sorted(folder.iterdir()) if owner(p) == folded(student_id)]
        exact = [p / f"{name}.ipynb" for p in owned if (p / f"{name}.ipynb").exists()]
        if exact:
            return _read(exact[0], name, student_id)
        found = [p for entry in owned for p in _notebooks_in(entry)]
        labels = {path: _label(path) for path in found}
        ours = [path for path in found if labels[path] == name]
        ours = ours or [path for path in found if labels[path] is None]
        if not ours:
            others = [p.name for entry in owned if entry.is_dir() for p in sorted(entry.iterdir())]
            held = f" (the folder holds {listing(others, 4)})" if others else ""
            return Submission(notes=[f"no submission{held}"])
        newest = max(ours, key=lambda path: path.stat().st_mtime)
        submission = _read(newest, name, student_id)
    except OSError as error:
        return Submission(notes=[f"the submission could not be read: {error.strerror}"])
    choice = f", the newest of {len(ours)}" if len(ours) > 1 else ""
    submission.notes.insert(0, f"renamed: took {newest.relative_to(folder).as_posix()}{choice}")
    return submission


def owner(entry: Path) -> str:
    """Return the id, in lower case, that a folder ID or a file ID.ipynb stands for."""
    return folded(entry.name if entry.is_dir() else entry.name.removesuffix(".ipynb"))


def _notebooks_in(entry: Path) -> list[Path]:
    if not entry.is_dir():
        return [entry] if entry.suffix == ".ipynb" else []
    found = []
    for parent, folders, files in os.walk(entry):
        folders[:] = sorted(f for f in folders if not f.startswith((".", "__")))
        found += [Path(parent, f) for f in sorted(files) if ".ipynb" in f.lower() and f[0] != "."]
    return found


def _load(path: Path) -> dict[str, Any]:
    """Return a notebook's JSON, or raise a ValueError that says what is wrong with it."""
    if path.is_symlink() or not path.is_file():
        raise ValueError("is a link or a folder, not a notebook")
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"is larger than {MOST_BYTES >> 20} MB")
    try:
        notebook = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise ValueError("is corrupt: it is not complete JSON") from None
    if not isinstance(notebook, dict) or not isinstance(notebook.get("cells"), list):
        raise ValueError("is corrupt: it has no list of cells")
    return notebook


def _label(path: Path, key: str = "assignment") -> object:
    try:
        return _at(_load(path), "metadata", "se_lite", key)
    except (ValueError, OSError):
        return None


def _at(tree: Any, *keys: str) -> Any:
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def _read(path: Path, name: str, student_id: str) -> Submission:
    try:
        notebook = _load(path)
    except ValueError as error:
        return Submission(notes=[f"{_clean(path.name)} {error}"])
    cells = []
    for cell in notebook["cells"]:
        text = _at(cell, "source") or ""
        text = "".join(map(str, text)) if isinstance(text, list) else str(text)
        ids = _at(cell, "metadata", "nbgrader", "grade_id"), _at(cell, "id")
        cells.append(Typed(str(_at(cell, "cell_type")), _clean(text), ids))
    notes = []
    for key, ours, words in (
        ("assignment", name, "the notebook is from assignment"),
        ("student", student_id, "the notebook was handed out to"),
    ):
        if (theirs := _at(notebook, "metadata", "se_lite", key)) not in (None, ours):
            notes.append(f"{words} {_clean(str(theirs))[:64]}")
    return Submission(cells, notes)


def _clean(text: str) -> str:
    """Replace the lone surrogates that JSON allows and UTF-8 does not."""
    return text.encode(errors="replace").decode().replace("\r\n", "\n")


def rebuild(typed: list[Typed], key: NotebookNode, handout: NotebookNode) -> Rebuilt:
    """Put the student's answers and added cells into the key's sequence of cells."""
    blank = {cell.id: cell.source for cell in handout.cells}
    own, added, copied = _match(typed, blank)
    cells = [_code(c.text, "start") for c in added[None] if c.kind == "code"]
    written, deleted, changed = {}, [], []
    before: str | None = None
    for cell in key.cells:
        kind, asked, theirs = role(cell), question(cell), own.get(cell.id)
        more = [_code(c.text, asked) for c in added[cell.id] if c.kind == "code"]
        if theirs is None and kind != "text":
            deleted.append(asked)
        if kind == "written":
            # If the answer cell is gone, the answer is in whatever text follows the prompt.
            texts = [c.text for c in added[before] + added[cell.id] if c.kind != "code"]
            texts = ([theirs.text] if theirs else []) + texts
            written[asked] = "\n\n".join(texts).replace(blank[cell.id], "").strip()
        elif kind == "answer" and theirs:
            cells.append(_code(theirs.text, asked))
        elif kind in ("given", "test"):
            if theirs and theirs.text.strip() not in (blank[cell.id].strip(), cell.source.strip()):
                changed.append(asked)
                # The student's lines may be needed below, so they run, before the original.
                if "HIDDEN TESTS" not in theirs.text:
                    cells.append(_code(theirs.text, asked))
            if kind == "test":
                cells, more = cells + more, []
            cells.append(from_dict(cell))
            cells[-1].metadata["question"] = asked
        cells += more
        before = cell.id
    notes = [
        f"{words} in question{'s' * (len(set(questions)) > 1)} {listing(dict.fromkeys(questions))}"
        for words, questions in (
            ("deleted cells", deleted),
            ("copied cells", [question(cell) for cell in key.cells if cell.id in copied]),
            ("changed read-only cells", changed),
        )
        if questions
    ]
    return Rebuilt(cells, written, notes)


def _match(
    typed: list[Typed], blank: dict[str, str]
) -> tuple[dict[str, Typed], dict[str | None, list[Typed]], set[str]]:
    """Return the cell for each id, the added cells by the id they follow, and the copied ids."""
    by_text = {text.strip(): id_ for id_, text in reversed(blank.items())}
    claims: dict[str, list[Typed]] = {}
    for cell in typed:
        if id_ := next((i for i in cell.ids if isinstance(i, str) and i in blank), None):
            claims.setdefault(id_, []).append(cell)
    # Some editors drop a cell's metadata. An untouched cell can still be told by its text.
    claimed = {id(cell) for cells in claims.values() for cell in cells}
    for cell in typed:
        if id(cell) not in claimed and (id_ := by_text.get(cell.text.strip())):
            claims.setdefault(id_, [cell])
    own, spare = {}, set()
    for id_, cells in claims.items():
        touched = [cell for cell in cells if cell.text.strip() != blank[id_].strip()]
        if "-answer-" in id_ or "-written-" in id_:
            own[id_] = (touched or cells)[0]
        else:
            own[id_] = next((cell for cell in cells if cell not in touched), cells[0])
        # An untouched copy holds no work, and running it would blank the answer again.
        spare |= {id(cell) for cell in cells if cell not in touched}
    place = {id(cell): id_ for id_, cell in own.items()}
    added: dict[str | None, list[Typed]] = {id_: [] for id_ in (None, *blank)}
    last = None
    for cell in typed:
        if id(cell) in place:
            last = place[id(cell)]
        elif id(cell) not in spare and cell.text.strip():
            added[last].append(cell)
    return own, added, {id_ for id_, cells in claims.items() if len(cells) > 1}


def _code(text: str, asked: str) -> NotebookNode:
    cell: NotebookNode = new_code_cell(text, metadata={"question": asked, "student": True})
    return cell
