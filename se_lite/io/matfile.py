"""MATLAB's binary .mat files, through scipy: their matrices, and the MATPOWER cases among them."""

from __future__ import annotations

import io
import warnings
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from se_lite._types import Floats
from se_lite.errors import InputError
from se_lite.io import limits
from se_lite.io.files import PathLike
from se_lite.io.matpower import Matrices

_REMEDY = "in MATLAB or Octave, load it and save it again with the option -v7"
_COMPRESSED = 15  # the type of a zipped element


def is_mat(data: bytes, path: PathLike) -> bool:
    """Say whether this is a saved workspace, and not the plain numbers of `save -ascii`."""
    binary = b"\0" in data[:200]
    named = Path(path).suffix.lower() == ".mat"
    return (binary and (named or data.startswith(b"MATLAB "))) or (
        named and data.startswith(b"# Created by Octave")
    )


def read_variables(data: bytes, path: PathLike) -> dict[str, Any]:
    """Return a file's variables. A single struct becomes a dictionary of its fields."""
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1")):
        form = "Octave's own" if b"Octave" in data[:20] else "the version 7.3 (HDF5)"
        raise InputError(f"{path}: saved in {form} format; {_REMEDY}")
    try:
        if data.startswith(b"MATLAB") and _unpacks_too_far(data):
            raise InputError(f"{path}: unpacks to more than {limits.MAX_FILE_BYTES:,} bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that it cannot read and leaves out
            saved = loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # zlib and each layer of scipy's reader have their own
        raise InputError(
            f"{path}: not a .mat file, or damaged ({type(error).__name__}); {_REMEDY}"
        ) from None
    return {name: _fields(value) for name, value in saved.items() if not name.startswith("__")}


def _unpacks_too_far(data: bytes) -> bool:
    position, room = 128, limits.MAX_FILE_BYTES
    while position + 8 <= len(data) and room >= 0:
        order = "<u4" if data[126:128] == b"IM" else ">u4"
        kind, size = np.frombuffer(data, order, 2, position).tolist()
        position += 8 + size
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[position - size : position], room + 1))
    return room < 0


def _fields(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return {name: value.flat[0][name] for name in value.dtype.names}
    return value


def matrices(variables: Mapping[str, Any]) -> dict[str, Floats]:
    """Return those variables that are matrices of real numbers."""
    return {
        name: (value.real if value.dtype.kind == "c" else value).astype(float)
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iufc"
        if not value.imag.any()
    }


def cases(variables: Mapping[str, Any], path: PathLike) -> dict[str, Matrices]:
    """Return the MATPOWER cases by name: each struct that is one, or the loose variables."""
    found = {}
    for name, fields in {"": variables, **variables}.items():
        numbers = matrices(fields) if isinstance(fields, Mapping) else {}
        if {"bus", "branch"} <= numbers.keys() and (name or numbers["bus"].shape[1] >= 13):
            cells = np.ravel(fields.get("bus_name", []))
            names = [" ".join("".join(map(str, np.ravel(cell))).split()) for cell in cells]
            title = Path(path).stem if name in ("", "mpc") else name
            found[name or "variables"] = Matrices(numbers, {}, title, names)
    return found
