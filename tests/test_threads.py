"""The package works on one BLAS thread, and leaves the user's setting as it found it."""

import inspect
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import se_lite as se
from se_lite._threads import one_thread

BLAS = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not BLAS.lib_controllers, reason="this BLAS has no pool to limit")


def threads():
    return {pool.num_threads for pool in BLAS.lib_controllers}


def set_threads(counts):
    for pool, count in zip(BLAS.lib_controllers, counts, strict=False):
        pool.set_num_threads(count)
    with BLAS.limit(limits=None):  # lets other Python threads change them
        pass


@pytest.fixture(autouse=True)
def users_setting():
    before = [pool.num_threads for pool in BLAS.lib_controllers]
    set_threads([3] * len(before))
    yield
    set_threads(before)


def test_the_limit_lasts_for_the_outermost_call_alone():
    inner = one_thread(threads)
    assert one_thread(lambda: [inner(), threads()])() == [{1}, {1}]
    assert threads() == {3}
    with BLAS.limit(limits=2):
        assert (inner(), threads()) == ({1}, {2})


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_exception_restores_the_setting(error):
    @one_thread
    def fail():
        raise error

    with pytest.raises(error):
        fail()
    assert threads() == {3}
    assert one_thread(threads)() == {1}


def test_the_first_python_thread_to_enter_may_be_the_first_to_leave():
    entered, left = threading.Event(), threading.Event()

    @one_thread
    def second():
        entered.set()
        assert left.wait(60)
        return threads()

    with ThreadPoolExecutor(1) as pool:
        future, _ = one_thread(lambda: (pool.submit(second), entered.wait(60)))()
        left.set()
        assert future.result() == {1}
        assert threads() == {3}


def test_many_python_threads_at_once():
    with ThreadPoolExecutor(8) as pool:
        seen = [pool.submit(one_thread(threads)) for _ in range(2000)]
        assert all(future.result() == {1} for future in seen)
    assert threads() == {3}


def test_the_signature_and_the_docstring_are_kept():
    limited = one_thread(se.chi_square_threshold)
    assert inspect.signature(limited) == inspect.signature(se.chi_square_threshold)
    assert limited.__doc__ == se.chi_square_threshold.__doc__


@pytest.mark.parametrize(
    "work",
    [
        lambda case, result: result.normalized_residuals,
        lambda case, result: result.state_sigmas,
        lambda case, result: result.analysis.S,
        lambda case, result: result.analysis.columns(np.arange(3)),
        lambda case, result: se.observability.analyse(case.network, case.scan).critical,
        lambda case, result: se.study.compare(se.study.ScatteredErrors(case), trials=1),
    ],
)
def test_the_packages_own_solves_run_on_one_thread(work, monkeypatch):
    from scipy.linalg import lapack

    case, seen, solve = se.load_case("ieee14"), set(), lapack.dpotrs
    result = se.estimate(case.network, case.scan)
    monkeypatch.setattr(lapack, "dpotrs", lambda *a: seen.update(threads()) or solve(*a))
    work(case, result)
    assert (seen, threads()) == ({1}, {3})
