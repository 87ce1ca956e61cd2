"""Clocks, memory and verdicts for the benchmarks. Run one as `python -m tests.benchmarks.NAME`."""

import multiprocessing
import os
import platform
import re
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def print_machine():
    """Name the hardware, and give the load so that a busy machine shows."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    print(
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, load {os.getloadavg()[0]:.2f}"
    )


def seconds(function, repeats=3, warm_up=True):
    """Median wall time. The warm-up call keeps compilation out of it."""
    if warm_up:
        function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_gigabytes():
    """This process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would start from the parent's peak on Linux.
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _measured(function, args):
    start = time.perf_counter()
    result = function(*args)
    return result, time.perf_counter() - start, peak_gigabytes()


def in_fresh_process(function, *args):
    """Run a module-level function alone: its result, wall seconds and peak gigabytes."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, args).result()


def verdict(label, value, *, under=None, at_least=None, unit=""):
    """Print a figure beside its target."""
    met = value < under if under is not None else value >= at_least
    target = f"< {under:.3g}" if under is not None else f">= {at_least:.3g}"
    print(f"{label}: {value:.3g}{unit} (target {target}{unit}): {'met' if met else 'MISSED'}", flush=True)
    return met
