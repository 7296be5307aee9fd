import logging
import os
from pathlib import Path

import pytest
from hypothesis import settings

# numba's cache is not safe for two processes that compile at once, so each test worker has its own.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).parent / "__pycache__" / worker)

# Which test happens to compile a kernel should not change what it prints.
logging.getLogger("obsim.numerics").setLevel(logging.WARNING)

# The first example pays for compiling kernels, so there is no deadline.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Keep plans, in this process or its children, out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OBSIM_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield
