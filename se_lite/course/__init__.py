"""The course: its book and notebooks, its checks and assignments, and one judge of answers.

``sources`` finds and reads the MyST pages, and ``markup`` and ``references`` say what is in them.
``book`` gives them to Jupyter Book, and ``notebooks`` to Jupyter. Both write through ``sync``,
which harms nothing that a folder's owner has put there.
"""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# The folder that holds this installation's book/ and chapters/: the wheel's, else the checkout.
INSTALLED = _PACKAGE / "_course" if (_PACKAGE / "_course").is_dir() else _PACKAGE.parent
