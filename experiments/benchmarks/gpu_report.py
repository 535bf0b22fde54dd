"""What XLA makes of our programs for an A100. It compiles them with no GPU present, so it runs none of them.

It needs JAX's CUDA plugin, and JAX_PLATFORMS=cpu. `make gpu-report` sees to both.
"""

import argparse
import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from experiments.benchmarks import programs
from experiments.study import ROOT, Study, table
from rcpd_jax import execution_path

LANES = 4096
IN_THE_DOCS = (
    *("rcpd-guarded:engine=lattice", "rcpd-guarded", "rcpd-certified:engine=lattice", "rcpd-paper", "rcpd", "sw-ucb"),
    *("catoni-sr:engine=lattice", "catoni-sr", "ranks"),
    *("Agent(rcpd).select", "Agent(rcpd).update"),
)
A100 = {  # from NVIDIA's published figures
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 163 * 2**10,
    "shared_memory_per_core": 164 * 2**10,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": 80 * 10**9,
    "memory_bandwidth": 2039 * 10**9,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 8 }",
}
# Instructions that launch nothing.
FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier", "add-dependency", "after-all"}


def a100() -> Mesh:
    device = " ".join(f"{name}: {value}" for name, value in A100.items())
    versions = "dnn_version_info { major: 9 minor: 7 } runtime_version { major: 12 minor: 8 }"
    target = f'gpu_device_info {{ {device} }} platform_name: "CUDA" device_description_str: "A100" {versions}'
    devices = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1").devices
    return Mesh(np.array(devices), ("trials",))


class Program:
    """The text of a compiled program, by computation."""

    def __init__(self, text: str) -> None:
        self.bodies = dict(re.findall(r"^(?:ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))
        (self.entry,) = re.findall(r"^ENTRY %(\S+)", text, re.MULTILINE)

    def call(self) -> Counter[str]:
        """The kernels and the waits in the whole program."""
        return self._work(self.entry)

    def round(self) -> Counter[str]:
        """The kernels and the waits in the body of the loop over time."""
        (loop,) = re.findall(
            rf'body=%([\w.-]+).*"known_trip_count":\{{"n":"{programs.HORIZON}"', "".join(self.bodies.values())
        )
        return self._work(loop)

    def _work(self, name: str) -> Counter[str]:
        """A loop of known length counts at each turn. Any other, and each side of a branch, counts once."""
        work = Counter[str]()
        for operation, line in self._instructions(name):
            called = re.findall(
                r"%([\w.-]+)",
                " ".join(re.findall(r"(?:body|to_apply|calls|_computation)=\S+|branch_computations=\{.*?\}", line)),
            )
            if operation not in ("while", "conditional", "call"):
                work["kernels"] += operation not in FREE
                continue
            turns = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
            work[operation] += not turns
            for inner in called:
                work.update(
                    {kind: count * (int(turns[1]) if turns else 1) for kind, count in self._work(inner).items()}
                )
        return work

    def _instructions(self, name: str) -> Iterator[tuple[str, str]]:
        for line in self.bodies[name].splitlines():
            if operation := re.search(r" ([a-z][a-z-]*)\(", line):
                yield operation[1], line


def compiled(program: programs.Program, mesh: Mesh) -> Any:
    def on_device(x: Any) -> jax.ShapeDtypeStruct:
        x = jax.typeof(np.asarray(x))
        return jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=NamedSharding(mesh, PartitionSpec()))

    function, arguments = program(mesh, LANES)
    with execution_path("accelerator"):
        return jax.jit(function).lower(*jax.tree.map(on_device, arguments)).compile()


def measured(name: str, program: programs.Program, mesh: Mesh, in_rounds: bool) -> list[Any]:
    """A row of a table, for one round of many trials or else for one call."""
    result = compiled(program, mesh)
    text, memory = Program(result.as_text()), result.memory_analysis()
    work, lanes = (text.round(), LANES) if in_rounds else (text.call(), 1)
    size = (memory.temp_size_in_bytes + memory.output_size_in_bytes) / lanes / 2**10
    waits = f"{work['conditional']} branches, {work['while']} loops" if work["conditional"] + work["while"] else "None"
    return [f"`{name}`", work["kernels"], waits, f"{size:,.1f}"]


def report(groups: dict[str, dict[str, programs.Program]], names: Sequence[str]) -> str:
    """A table for each group, under this JAX's version. With no names, it has every program."""
    mesh, parts = a100(), [f"With JAX {jax.__version__}:"]
    for title, found in groups.items():
        in_rounds = title != "Agents"
        step, lane = ("a round", "a trial") if in_rounds else ("a call", "a call")
        headings = [title, f"Kernels in {step}", "Waits for the host", f"KiB for {lane}"]
        if rows := [measured(name, found[name], mesh, in_rounds) for name in found if not names or name in names]:
            parts += [table(headings, rows)]
    return "\n\n".join(parts)


def publish(study: Study) -> None:
    """Write the docs' tables, through the Python that CUDA_PYTHON names, which has the plugin."""
    command = [os.environ.get("CUDA_PYTHON", sys.executable), "-m", __name__, *IN_THE_DOCS[: study.size(None, 1)]]
    text = subprocess.check_output(command, cwd=ROOT, env=os.environ | {"JAX_PLATFORMS": "cpu"}, text=True)
    study.publish("gpu.md", "report", text.strip())


def main() -> None:
    parser = argparse.ArgumentParser(description="Compile programs for an A100, and print their tables.")
    parser.add_argument("names", nargs="*", help="as in the tables, such as rcpd or 'Agent(rcpd).update'; default: all")
    names = parser.parse_args().names
    groups = {"Policies": programs.policies(), "Detectors": programs.detectors(), "Agents": programs.agents()}
    known = [name for found in groups.values() for name in found]
    if unknown := [name for name in names if name not in known]:
        parser.error(f"No program is named {unknown[0]}. The names are: {', '.join(known)}.")
    print(report(groups, names))


if __name__ == "__main__":
    main()
