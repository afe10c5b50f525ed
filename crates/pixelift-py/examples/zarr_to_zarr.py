"""Apply a formula to a Zarr array of any size, on a cluster of two local workers.

python zarr_to_zarr.py "ia + j(1) - j(-1)" scan.zarr edges.zarr
"""

import argparse

import dask.array as da
from distributed import Client, LocalCluster

import pixelift


def main() -> None:
    """Read, fill and write, chunk by chunk."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("formula", "source", "destination"):
        parser.add_argument(name)
    arguments = parser.parse_args()
    result = pixelift.fill(arguments.formula, da.from_zarr(arguments.source))
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster, Client(cluster):
        result.to_zarr(arguments.destination)


if __name__ == "__main__":
    main()
