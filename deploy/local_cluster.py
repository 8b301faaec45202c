"""Run a Prefect server and worker and a Dask cluster on this machine, all on loopback.

    python deploy/local_cluster.py data

It deploys prefect.yaml for data/network.zarr, data/inbox and data/communities.csv, and runs until
Ctrl-C or SIGTERM. With PREFECT_API_URL set, it uses that server instead of starting one.
"""

import argparse
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from dircomm import DircommError, InputError, UnavailableError, host
from dircomm.flows.serve.child_processes import child_service
from dircomm.flows.serve.prefect_server import HOST, free_port, own_server

PROJECT = Path(__file__).resolve().parents[1]
POOL = "dircomm"


def create_pool() -> None:
    """Through the client, as `prefect work-pool create` asks the internet for a template."""
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.exceptions import ObjectAlreadyExists
    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    pool = WorkPoolCreate(name=POOL, type="process", base_job_template=template)
    with get_client(sync_client=True) as client, suppress(ObjectAlreadyExists):
        client.create_work_pool(pool)


def deploy() -> None:
    command = "prefect", "--no-prompt", "deploy", "--all", "--prefect-file", "deploy/prefect.yaml"
    done = subprocess.run([sys.executable, "-m", *command], cwd=PROJECT, capture_output=True)
    if done.returncode:
        output = (done.stdout + done.stderr).decode(errors="replace")
        raise DircommError(f"prefect.yaml could not be deployed:\n{output}")


def run(folder: Path, workers: int, prefect_port: int, dask_port: int) -> None:
    if not (port := free_port(dask_port)):
        raise InputError(f"Port {dask_port} is not free. Choose another with --dask-port.")
    for name in ("inbox", "logs"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    scheduler = f"tcp://{HOST}:{port}"
    os.environ.update(
        DIRCOMM_PROJECT=str(PROJECT),
        DIRCOMM_STORE=str(folder / "network.zarr"),
        DIRCOMM_INBOX=str(folder / "inbox"),
        DIRCOMM_OUT=str(folder / "communities.csv"),
        DIRCOMM_SCHEDULER=scheduler,
    )
    with ExitStack() as stack:
        services = {}

        def start(name: str, *command: str) -> None:
            log = folder / "logs" / f"{name}.log"
            services[log] = stack.enter_context(
                child_service(*command, log=stack.enter_context(log.open("ab")))
            )

        loopback = "--host", HOST, "--dashboard-address", f"{HOST}:0"
        start("dask-scheduler", "dask", "scheduler", "--port", str(port), *loopback)
        size = "--nworkers", str(workers), "--nthreads", "1", "--memory-limit", "0"
        start("dask-workers", "dask", "worker", scheduler, *size, *loopback)
        if not os.environ.get("PREFECT_API_URL"):
            address = stack.enter_context(own_server(folder / "prefect", prefect_port, ui=True))
            print(f"Prefect UI: {address}")
        create_pool()
        start("prefect-worker", "prefect", "worker", "start", "--pool", POOL, "--limit", "1")
        deploy()
        print(f"Dask scheduler: {scheduler}\nReady. Drop files into {folder / 'inbox'}", flush=True)
        while not (ended := [log for log, one in services.items() if one.poll() is not None]):
            time.sleep(1)
        raise UnavailableError(f"A service has stopped. See {ended[0]}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=lambda text: Path(text).absolute(), help="for all data")
    parser.add_argument("--workers", type=int, default=host.core_count(), help="Dask's processes")
    parser.add_argument("--prefect-port", type=int, default=4200, help="0 for any free port")
    parser.add_argument("--dask-port", type=int, default=8786, help="0 for any free port")
    host.print_any_text()
    for number in host.STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            run(**vars(parser.parse_args()))
    except DircommError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
