"""Dask clusters that listen on loopback alone."""

from distributed import LocalCluster

LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def cluster_options(workers, threads=1):
    sizes = {"n_workers": workers, "threads_per_worker": threads}
    return LOOPBACK | sizes | {"worker_dashboard_address": "127.0.0.1:0"}


def start_cluster(workers, threads=1, processes=True):
    return LocalCluster(processes=processes, **cluster_options(workers, threads))
