"""What several test files share."""

import numpy as np
import pytest
from distributed import Client, LocalCluster


@pytest.fixture
def photo():
    return np.random.default_rng(1).integers(0, 256, (23, 31, 3), dtype=np.uint8)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client
