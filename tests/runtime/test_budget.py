import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from graphkit._runtime._budget import running


def test_the_first_ctrl_c_asks_and_the_second_raises():
    with pytest.raises(KeyboardInterrupt), running(None) as budget:
        share = budget.share(0.5)
        signal.raise_signal(signal.SIGINT)
        assert budget.exhausted and share.interrupted
        assert not budget.with_grace(60).exhausted
        signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_program_keeps_its_own_handler():
    caught = []
    previous = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    try:
        with running(None) as budget:
            signal.raise_signal(signal.SIGINT)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert caught and not budget.interrupted


def test_a_share_ends_sooner_and_no_limit_stays_none():
    with running(1000) as budget:
        assert budget.share(0.25).remaining == pytest.approx(250, abs=5)
    with running(None) as budget:
        assert not budget.share(0.25).limited


def threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


def test_blas_is_held_and_given_back_by_any_thread():
    with running(None):
        pass
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        before, fit = threads(), running(None)
        one.submit(fit.__enter__).result()
        during = threads()
        other.submit(fit.__exit__, None, None, None).result()
        assert 1 in during and threads() == before


def test_blas_threads_come_back_after_overlapping_fits():
    first, second = running(None), running(None)
    with running(None):
        pass
    with threadpool_limits(2, "blas"):
        before = threads()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert 1 in threads()
        second.__exit__(None, None, None)
        assert threads() == before


@pytest.mark.parametrize("limit", [-1, float("nan"), "2"])
def test_a_bad_limit_is_named(limit):
    with pytest.raises(ValueError, match="time_limit"), running(limit):
        pass
