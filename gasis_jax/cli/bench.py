"""`gasis bench`: is the step engine right on this device, and how fast is it there?"""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gasis_jax as gj
from gasis_jax.cli.machine import describe_cores, describe_devices, keep_compiled_programs

if TYPE_CHECKING:
    import xarray as xr

_ALLOWED_BIAS, _ALLOWED_ERRORS = 0.005, 4


def run_bench(
    seconds: Annotated[float, typer.Option(min=0.01, help="About how long each timing runs.")] = 5.0,
) -> None:
    """Check the step engine on this machine's device, and print its throughput."""
    keep_compiled_programs()
    devices = describe_devices()
    typer.echo(f"Checks on {devices}")
    passed = True
    for name, agrees in _checks():
        typer.echo(f"  {'ok' if agrees else 'FAILED':8}{name}")
        passed &= agrees
    if not passed:
        typer.echo("Do not trust the step engine on this device. Use --method exact, or another jax.")
        raise typer.Exit(1)

    typer.echo("Replicas times units of time per second: ASIS on complete:40, 128 points, dt = 0.05")
    engines: dict[str, dict[str, Any]] = {
        f"step on {devices}": {"dt": 0.05},
        "the same with shared noise": {"dt": 0.05, "shared_noise": True},
        f"exact on {describe_cores()}": {"method": "exact"},
    }
    for name, keywords in engines.items():
        throughput, replicas = _throughput(seconds, keywords)
        typer.echo(f"  {throughput:14,.0f}  {name}, {replicas:,} replicas a point")


def _checks() -> Iterator[tuple[str, bool]]:
    paw = [(0, 1), (0, 2), (1, 2), (2, 3)]
    rates: dict[str, Any] = {"beta": 1.5, "epsilon": 0.1, "zeta": 0.7, "xi": 1.3, "infected": [0]}
    for model in ("ASIS", "AID"):
        runs = gj.simulate(model, paw, times=[1, 2, 4], replicas=2**16, progress=False, **rates)
        law = gj.MasterEquation(model, paw, **rates).transient(runs.time)
        yield f"{model} against the master equation", _agree(runs, law, "_mean")

    call: dict[str, Any] = {
        "tau": [0.25, 1],
        "replicas": 128,
        "warmup": 50,
        "duration": 100,
        "progress": False,
    }
    stepped = gj.sweep("ASIS", "complete:40", **call)
    yield "complete:40 against the exact engine", _agree(stepped, gj.rerun(stepped, method="exact"))
    yield "the same bits in other batches", stepped.equals(gj.rerun(stepped, batch_size=32))


def _agree(ours: "xr.Dataset", reference: "xr.Dataset", suffix: str = "") -> bool:
    def within_errors(name: str) -> bool:
        error = (ours[f"{name}_se"] ** 2 + reference.get(f"{name}_se", 0) ** 2) ** 0.5
        return bool(
            (abs(ours[name + suffix] - reference[name]) <= _ALLOWED_BIAS + _ALLOWED_ERRORS * error).all()
        )

    return within_errors("prevalence") and within_errors("link_density")


def _throughput(seconds: float, keywords: dict[str, Any]) -> tuple[float, int]:
    """Raises the replicas until a run takes long enough, since a GPU needs many to be busy."""
    import numpy as np

    grid: dict[str, Any] = {"tau": np.linspace(0.25, 2, 32), "omega": [0.5, 1, 1.5, 2], "progress": False}
    replicas, duration = 8, 100.0
    while True:
        for length in (8.0, duration):  # the short run compiles
            began = time.perf_counter()
            gj.sweep("ASIS", "complete:40", replicas=replicas, warmup=0, duration=length, **grid, **keywords)
        elapsed = time.perf_counter() - began
        if elapsed > seconds / 4 or replicas >= 2**13:
            return 128 * replicas * duration / elapsed, replicas
        replicas *= 4
