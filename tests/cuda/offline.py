"""Compiling for NVIDIA GPUs on a machine that has none, and reading the compiled programs."""

import re
from dataclasses import dataclass

import jax
from jax.experimental import topologies

# From the data sheets.
CARDS = {
    "T4": {
        "cuda_compute_capability": {"major": 7, "minor": 5},
        "core_count": 40,
        "threads_per_core_limit": 1024,
        "shared_memory_per_core": 65536,
        "shared_memory_per_block_optin": 65536,
        "memory_bandwidth": 320_000_000_000,
        "l2_cache_size": 4 * 2**20,
        "device_memory_size": 15_000_000_000,
    },
    "A100": {
        "cuda_compute_capability": {"major": 8, "minor": 0},
        "core_count": 108,
        "threads_per_core_limit": 2048,
        "shared_memory_per_core": 167936,
        "shared_memory_per_block_optin": 166912,
        "memory_bandwidth": 1_555_000_000_000,
        "l2_cache_size": 40 * 2**20,
        "device_memory_size": 42_000_000_000,
    },
}
_EVERY_CARD = {
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "shared_memory_per_block": 49152,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "registers_per_core_limit": 65536,
    "registers_per_block_limit": 65536,
    "driver_version": "13.0.0",
    "runtime_version": "12.8.0",
    **{f"block_dim_limit_{axis}": n for axis, n in zip("xyz", (2**31 - 1, 65535, 65535), strict=True)},
    **{f"thread_dim_limit_{axis}": n for axis, n in zip("xyz", (1024, 1024, 64), strict=True)},
}
# Instructions that only name or move pointers. Any other in a loop's body is counted as a kernel.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast"}


@dataclass
class Loop:
    has_known_trip_count: bool
    operations: list[str]

    @property
    def kernels(self):
        return sum(operation not in _FREE for operation in self.operations)

    @property
    def has_control_flow(self):
        return bool({"while", "conditional", "call"} & set(self.operations))


def compiled_for(card, function, *arguments):
    description = {
        "platform_name": "CUDA",
        "device_description_str": card,
        "dnn_version_info": {"major": 9, "minor": 10},
        "gpu_device_info": _EVERY_CARD | CARDS[card],
    }
    topology = topologies.get_topology_desc(
        platform="cuda", topology="1x1x1", target_config=_text_proto(description)
    )
    on_card = jax.sharding.make_single_device_sharding(topology.devices[0])
    abstract = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=on_card), arguments)
    return jax.jit(function).lower(*abstract).compile()


def loops_in(program):
    bodies = {}
    for block in program.as_text().split("\n\n"):
        header, *instructions = block.strip().splitlines() or [""]
        bodies[header.removeprefix("ENTRY ").partition(" ")[0]] = [x for x in instructions if " = " in x]
    return [
        Loop("known_trip_count" in line, list(map(_operation, bodies[re.search(r"body=([^,\s]+)", line)[1]])))
        for instructions in bodies.values()
        for line in instructions
        if _operation(line) == "while"
    ]


def _operation(instruction):
    return re.search(r"[\]})] ([a-z][\w-]*)\(", instruction)[1]


def _text_proto(fields):
    def entry(name, value):
        if isinstance(value, dict):
            return f"{name} {{ {_text_proto(value)} }}"
        return f'{name}: "{value}"' if isinstance(value, str) else f"{name}: {value}"

    return " ".join(entry(*item) for item in fields.items())
