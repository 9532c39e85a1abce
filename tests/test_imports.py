"""Imports go one way, by the layers in pyproject.toml, and the package itself loads little."""

import ast
import subprocess
import sys

from importlinter.cli import lint_imports
from support import ROOT


def test_imports_point_only_to_lower_layers():
    assert lint_imports(config_filename=str(ROOT / "pyproject.toml"), no_cache=True) == 0


def test_no_module_imports_anothers_private_name():
    private = [
        f"{file.relative_to(ROOT)}: {alias.name}"
        for file in (ROOT / "se_lite").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("se_lite")
        for alias in node.names
        if alias.name.startswith("_") and not alias.name.startswith("__")
    ]
    assert private == []


def test_importing_the_package_loads_numpy_and_scipy_alone():
    code = (
        "import sys, numpy, scipy.sparse.linalg, scipy.optimize, importlib.metadata as m;"
        "before = set(sys.modules); import se_lite;"
        "new = {name.split('.')[0] for name in set(sys.modules) - before};"
        "print(*sorted(new & set(m.packages_distributions()) - {'numpy', 'scipy', 'se_lite'}))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert loaded.stdout.split() == []
