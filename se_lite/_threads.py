"""One BLAS thread for the package's own work, and the user's setting for everything else.

numpy and scipy each keep a pool of threads, which spin while they wait for one another. Our
matrices are too small to gain from them, and on a busy machine the waiting takes most of the time.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_lock = threading.Lock()
_inside: set[int] = set()  # the Python threads that are in a limited call
_before: dict[tuple[str, int | None], int] = {}  # the user's settings, by pool and Python thread
_blas: Any = None


def one_thread(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function run with one BLAS thread, and put the setting back however it ends."""

    @wraps(function)
    def limited(*args: P.args, **kwargs: P.kwargs) -> T:
        caller = threading.get_ident()
        if caller in _inside:
            return function(*args, **kwargs)
        try:
            _inside.add(caller)
            _adjust(caller)
            return function(*args, **kwargs)
        finally:
            _inside.discard(caller)
            _adjust(caller)

    return limited


def _adjust(caller: int) -> None:
    """Limit each pool while a call of ours is using it, and restore it when the last one leaves."""
    global _blas
    with _lock:
        if _blas is None:
            try:
                from threadpoolctl import ThreadpoolController
            except ImportError:  # numpy and scipy alone give the same answers
                return
            _blas = ThreadpoolController().select(user_api="blas")
        changed = False
        for pool in _blas.lib_controllers:
            # MKL and OpenMP keep a setting for each Python thread; the others, one for them all.
            own = pool.internal_api == "mkl" or getattr(pool, "threading_layer", "") == "openmp"
            key, now = (pool.filepath, caller if own else None), pool.num_threads
            if caller in _inside if own else _inside:
                _before.setdefault(key, now)
                wanted = 1
            else:
                wanted = _before.pop(key, now)
            if wanted != now:
                pool.set_num_threads(wanted)
                changed = True
        if changed:  # threadpoolctl 3.8 ignores other Python threads until this one ends a block
            with _blas.limit(limits=None):
                pass
