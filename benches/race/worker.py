"""Checks and times one peer, in a process of its own so that thread pools do not meet."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from peers import PEERS, Call, Compiled
from timing import Result, clock, runs_for, summarise
from workloads import DTYPES, Array, Images, Size, Workload, deinterleave, interleave, load


def aligned(content: Array, dtype: DTypeLike) -> Array:
    """A copy that starts on a cache line."""
    length = content.size * np.dtype(dtype).itemsize
    raw = np.empty(length + 64, np.uint8)
    array: Array = raw[-raw.ctypes.data % 64 :][:length].view(dtype).reshape(content.shape)
    array[...] = content
    return array


class Fill:
    """A peer's calls on one size, and the memory that they point to."""

    def __init__(self, peer: str, compiled: Compiled, workload: Workload, size: Size, images: Images) -> None:
        # G'MIC's images are planar float32, whatever the file holds.
        dtype = np.float32 if peer == "gmic" else DTYPES[workload.type]
        self.interleaved = workload.interleaved and peer != "gmic"
        planar = [*images.inputs(workload, size), np.full(size.planar, 77, dtype)]
        *self.inputs, self.output = (aligned(interleave(a, size) if self.interleaved else a, dtype) for a in planar)
        self.calls = compiled.bind(self.inputs, self.output, size)

    def image(self) -> Array:
        self.calls[0]()
        return deinterleave(self.output) if self.interleaved else self.output


def time_runs(call: Call) -> list[float]:
    warm_up, _ = clock(call)
    return [clock(call)[0] for _ in range(runs_for(warm_up))]


def measure(peer: str, workload: Workload, images: Images, check_only: bool) -> Result | None:
    compiled = PEERS[peer](workload, images.folder)
    if compiled is None:
        return None
    small = Fill(peer, compiled, workload, workload.small, images).image()
    if peer != "copy" and (wrong := images.mismatch(workload, small)):
        return Result(error=f"wrong: {wrong}")
    if check_only:
        return Result()
    size = workload.shrunk if peer == "gmic" else workload.size
    fill = Fill(peer, compiled, workload, size, images)
    scale = math.prod(workload.size) / math.prod(size)
    return summarise([scale * ms for ms in min(map(time_runs, fill.calls), key=min)], compiled.compile_ms)


def run_peer(peer: str, workloads: list[Workload], images: Images, threads: int, check_only: bool) -> dict[str, Result]:
    """Starts a worker, and returns its result on each workload that the peer has a version of."""
    environment = {f"{pool}_NUM_THREADS": str(threads) for pool in ("OMP", "NUMBA", "HL", "NUMEXPR")}
    # Two spinning threads on one core would cost a time slice.
    environment |= {"OMP_PROC_BIND": "false" if peer == "numba" else "true", "OPENBLAS_NUM_THREADS": "1"}
    names = [workload.name for workload in workloads]
    job = json.dumps([peer, workloads[0].set_name, names, str(images.folder), check_only])
    done = subprocess.run(
        [sys.executable, __file__, job], stdout=subprocess.PIPE, text=True, env=os.environ | environment
    )
    said = dict(json.loads(line) for line in done.stdout.splitlines() if line.startswith('["'))
    results = dict.fromkeys(names, Result(error=f"failed: status {done.returncode}")) | said
    return {name: result for name, result in results.items() if result is not None}


def main() -> None:
    peer, set_name, names, folder, check_only = json.loads(sys.argv[1])
    workloads = load(set_name)
    for name in names:
        try:
            result = measure(peer, workloads[name], Images(Path(folder)), check_only)
        except Exception as error:  # whatever a peer raises, the other workloads still run
            result = Result(error=f"failed: {type(error).__name__}: {error}")
        print(json.dumps([name, result]), flush=True)


if __name__ == "__main__":
    main()
