import pytest


@pytest.fixture(scope="session")
def local_cluster(tmp_path_factory):
    """Starts so many Dask worker processes, on loopback only."""

    def start(n_workers):
        return pytest.importorskip("distributed").LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        )

    return start
