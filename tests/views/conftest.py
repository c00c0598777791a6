import pytest
from sample_runs import bumpy_run, tiled


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="session")
def both(folder):
    """Both wheels are recorded."""
    return bumpy_run(folder, "both.h5", "all")


@pytest.fixture(scope="session")
def left(folder):
    """The same motion, with only 1L recorded."""
    return bumpy_run(folder, "left.h5", ["1L"])


@pytest.fixture(scope="session")
def long(folder, both):
    return tiled(both, folder / "long.h5", 50_000)
