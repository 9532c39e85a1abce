"""The course: its book and notebooks, its checks and assignments, and one judge of answers.

The MyST sources become the book and a student's notebooks like this::

    sources -> editions -+-> execute -> book -+-> sync
                         +-----------> lab  --+

``sources`` finds and reads the pages (``labs`` derives the student's version of a lab on the way).
``editions`` adapts a page to where it will be read, with ``markup``, ``maths`` and ``references``.
``sync`` writes a folder without harming what its owner has put there.
"""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# The folder that holds this installation's book/ and chapters/: the wheel's, else the checkout.
INSTALLED = _PACKAGE / "_course" if (_PACKAGE / "_course").is_dir() else _PACKAGE.parent
