"""Fill a folder with Pyodide and its numpy, for `se-lite book --pyodide` and for the tests.

python tools/fetch_pyodide.py [FOLDER]     (default: _build/pyodide; needs npm and pip)
"""

import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from se_lite.course.book.answers import PYODIDE, PYODIDE_FILES

NUMPY = "numpy>=2.6.0rc1,<2.7"
PLATFORM = "--platform=pyemscripten_2026_0_wasm32", "--python-version=3.14", "--only-binary=:all:"


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else "_build/pyodide")
    npm, pip = shutil.which("npm"), shutil.which("pip") or shutil.which("pip3")
    if not (npm and pip):
        sys.exit("This needs npm and pip. Or unpack Pyodide's full distribution, and name that.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as work:
        subprocess.run([npm, "pack", "--silent", f"pyodide@{PYODIDE}"], cwd=work, check=True)
        with tarfile.open(next(Path(work).glob("*.tgz"))) as archive:
            for name in PYODIDE_FILES[:-1]:
                (folder / name).write_bytes(archive.extractfile(f"package/{name}").read())
    subprocess.run([pip, "download", "-q", "--no-deps", *PLATFORM, "-d", folder, NUMPY], check=True)
    print(f"Pyodide is in {folder}")


if __name__ == "__main__":
    main()
