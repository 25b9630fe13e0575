"""What the benchmarks share. Run them on a machine that is doing nothing else."""

import os
import platform
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import jax


class Cost(NamedTuple):
    cpu: float
    wall: float


def cost_of(call: Callable[[], Any]) -> Cost:
    cpu, wall = time.process_time(), time.perf_counter()
    call()
    return Cost(time.process_time() - cpu, time.perf_counter() - wall)


def best_costs(calls: Mapping[str, Callable[[], Any]], repeats: int = 3) -> dict[str, Cost]:
    """The least cost of each call. They take turns, so that a slow spell of the machine hits all alike."""
    rounds = [{name: cost_of(call) for name, call in calls.items()} for _ in range(repeats)]
    return {name: Cost(*map(min, zip(*(each[name] for each in rounds), strict=True))) for name in calls}


def describe_machine() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    name = next((line.partition(": ")[2] for line in lines if "model name" in line), platform.processor())
    versions = f"Python {platform.python_version()}, jax {jax.__version__}"
    return f"{name}, {os.cpu_count()} cores; {versions} on {jax.devices()[0].device_kind}"
