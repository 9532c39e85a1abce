"""``python -m se_lite`` is the ``se-lite`` command."""

from se_lite.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
