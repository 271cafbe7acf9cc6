"""Where work runs: on threads, in processes or on a Dask cluster. Results keep their order."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool
from typing import Any, TypeVar

from streammon_drivers.errors import DeviceError, InputError

T = TypeVar("T")
Map = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

CLUSTER_TIMEOUT = 10
PREFETCHED = 4
"""Items that are made ahead, since some take far longer than others."""


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_map(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """Map on threads, for compiled work that releases the GIL. Ctrl-C does not wait for them."""
    if len(items) < 2:
        yield from map(function, items)
        return
    with ThreadPool(min(cores(), len(items))) as pool:
        yield from pool.imap(function, items)


def process_map(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """Map on processes, for many files. A process takes a second to start."""
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(cores(), context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield from pool.map(function, items)
    except BrokenProcessPool:
        raise DeviceError("A worker was killed, most likely for lack of memory.") from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_map(address: str) -> Iterator[Map]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask: pip install 'streammon[cluster]'.") from None
    try:
        client = Client(address, timeout=CLUSTER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None

    def spread(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
        futures = client.map(function, items, pure=False)[::-1]
        while futures:
            yield futures.pop().result()

    with client:
        try:
            client.wait_for_workers(1, timeout=3 * CLUSTER_TIMEOUT)
        except TimeoutError:
            raise InputError(f"The cluster has no worker: run `dask worker {address}`.") from None
        yield spread


def prefetched(items: Iterator[T]) -> Iterator[T]:
    """Prefetch items: each is made on another core while the caller works on earlier ones."""
    with ThreadPool(1) as pool:
        coming = deque(pool.apply_async(next, (items, None)) for _ in range(PREFETCHED))
        while (item := coming.popleft().get()) is not None:
            coming.append(pool.apply_async(next, (items, None)))
            yield item
