import psutil
from distributed import LocalCluster

from tests.hil.jobs.campaigns.test_campaigns import flown, lines
from tests.shell import finish, start, wait_until

__all__ = ["flown"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_table(flown):
    folder, _, table = flown
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        address = ["--scheduler", cluster.scheduler_address]
        process = start("campaign", "c.toml", "--runs", 60, *address, "--out", "dask", cwd=folder)
        wait_until(lambda: lines(folder / "dask") > 3)
        psutil.Process(cluster.workers[0].pid).kill()
        assert "120 runs: 60 failed, 60 passed" in finish(process).stdout
    assert (folder / "dask" / "runs.csv").read_text().startswith(table)
