"""Threads change no result, and lose no error."""

import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_array_equal

from skshrink._runtime.threads import count_threads, thread_each
from tests.helpers import add_noise, smooth


@pytest.mark.parametrize("shape", [(1, 600, 300), (40, 4000)])
def test_threads_do_not_change_the_result(make, shape):
    X = add_noise(smooth(shape), 10).astype("float32")
    options = {"signal_shape": shape[1:]}
    expected = make(**options).fit_transform(X)
    assert_array_equal(make(n_jobs=3, **options).fit_transform(X), expected)


def test_one_estimator_serves_many_threads(make):
    batches = [add_noise(smooth((1, 70, 90)), 10, seed) for seed in range(6)]
    fitted = make(n_jobs=2).fit(batches[0])
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(fitted.transform, batches))
    assert_array_equal(results, list(map(fitted.transform, batches)))


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 3, 200])
def test_threads_take_every_item_once(threads, count):
    seen = []
    thread_each(seen.append, range(count), threads)
    assert sorted(seen) == list(range(count))


@pytest.mark.parametrize("bad", [0, 9])
def test_an_error_in_any_thread_reaches_the_caller(bad):
    with pytest.raises(IndexError):
        thread_each(lambda item: [0][item == bad], range(10), 2)


def test_a_daemon_worker_gets_the_threads_it_asks_for():
    with multiprocessing.Pool(1, warnings.simplefilter, ["error"]) as pool:
        found = pool.map(count_threads, [3, -1, None])
    assert found == [3, count_threads(-1), 1]
