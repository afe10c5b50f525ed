"""Send a Zarr array through workers that each have far less memory than its size, and check the result.

python benches/dask_large.py [--gigabytes 4] [--limit 500MB]

It needs twice the array's size on disk.
"""

import argparse
import math
import os
import resource
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

import pixelift

CHUNK = 1024
SOURCE = "(7*x + 13*y) % 1000 + u"
FILTER = "begin(boundary = 1); (j(-1) + j(1) + j(0, -1) + j(0, 1)) / 4 - ia"


def store(array: da.Array, path: Path) -> da.Array:
    """Write an array without compression, and open it again."""
    array.store(
        zarr.create_array(path, shape=array.shape, chunks=(CHUNK, CHUNK), dtype="f4", compressors=None), lock=False
    )
    result: da.Array = da.from_zarr(path)
    return result


def check(source: da.Array, result: da.Array) -> None:
    """Compare a box where four chunks meet with NumPy."""
    mean = pixelift.reduce("i", source, op="mean").compute()
    box = np.s_[CHUNK - 50 : CHUNK + 50, CHUNK - 50 : CHUNK + 50]
    near = source[box].compute().astype("f8")
    expected = (near[1:-1, :-2] + near[1:-1, 2:] + near[:-2, 1:-1] + near[2:, 1:-1]) / 4 - mean
    np.testing.assert_array_equal(result[box].compute()[1:-1, 1:-1], expected.astype("f4"))


def peak_megabytes() -> int:
    """The most memory that this process has held, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 // 10**6


def main() -> None:
    """Make the array, filter it, and report."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--limit", default="500MB", help="each worker's memory")
    arguments = parser.parse_args()
    side = max(2, math.ceil(math.sqrt(arguments.gigabytes * 1e9 / 4) / CHUNK)) * CHUNK
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit=arguments.limit,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with tempfile.TemporaryDirectory() as folder, cluster, Client(cluster) as client:
        workers = client.run(os.getpid)
        blank = da.zeros((side, side), dtype="f4", chunks=CHUNK)
        source = store(pixelift.fill(SOURCE, blank, seed=1), Path(folder, "source.zarr"))
        start = time.perf_counter()
        result = store(pixelift.fill(FILTER, source), Path(folder, "result.zarr"))
        seconds = time.perf_counter() - start
        check(source, result)
        if client.run(os.getpid) != workers:
            raise SystemExit("a worker ran out of memory and was restarted")
        peaks = " and ".join(map(str, client.run(peak_megabytes).values()))
        print(f"{side}x{side} float32, {source.nbytes / 1e9:.2f} GB: {seconds:.1f} s")
        print(f"the workers, limited to {arguments.limit} each, peaked at {peaks} MB")


if __name__ == "__main__":
    main()
