"""Running independent fits side by side."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from threadpoolctl import threadpool_limits

from mi_deep.progress import progress_bar

T = TypeVar("T")


def run_all(label: str, tasks: Sequence[Callable[[], T]], jobs: int) -> list[T]:
    """The results of ``tasks``, in order, from up to ``jobs`` processes.

    Every task gets one thread, whatever ``jobs`` is, because the thread count changes rounding.
    """
    results: list[T] = []
    with (
        _one_thread(),
        parallel_config("loky", inner_max_num_threads=1),
        progress_bar(label, len(tasks), bool(tasks)) as update,
    ):
        workers = effective_n_jobs(jobs) if len(tasks) > 1 else 1
        for result in Parallel(workers, return_as="generator")(delayed(task)() for task in tasks):
            results.append(result)
            update(len(results), "")
    return results


@contextmanager
def _one_thread() -> Iterator[None]:
    torch = sys.modules.get("torch")  # loaded by now if any model needs it
    before = torch.get_num_threads() if torch else 1
    try:
        with threadpool_limits(1):
            if torch:
                torch.set_num_threads(1)
            yield
    finally:
        if torch:
            torch.set_num_threads(before)
