"""An S3 server process on loopback, for the tests and the benchmark."""

import http.client
import json
import subprocess
import sys
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

from dircomm import Network


class Server:
    def __init__(self, process):
        self.process, self.port = process, int(process.stdout.readline())
        endpoint = f"http://127.0.0.1:{self.port}"
        self.options = {
            "endpoint": endpoint,
            "access_key_id": "testing",
            "secret_access_key": "testing",
            "region": "us-east-1",
        }
        self.environment = {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_REGION": "us-east-1",
        }

    def _ask(self, method, path):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request(method, f"/{path}")
            response = connection.getresponse()
            assert response.status == 200
            return response.read()

    def put(self, path):
        self._ask("PUT", path)

    def served(self, delay=0):
        """The requests since the last call. Later ones are each held up by `delay` seconds."""
        return json.loads(self._ask("GET", f"-meter?delay={delay}"))

    def copy_of(self, folder, bucket="graphs"):
        """A store with the same files as this one."""
        remote = self.open(self.new_url(bucket))
        for path in Path(folder).rglob("*"):
            if path.is_file():
                remote.backend.write(path.relative_to(folder).as_posix(), path.read_bytes())
        self.served()
        return remote

    def new_url(self, bucket="graphs"):
        self.put(bucket)
        return f"s3://{bucket}/{uuid.uuid4().hex}/net.zarr"

    def open(self, url, **options):
        return Network(url, storage_options={**self.options, **options})

    def stop(self):
        self.process.kill()
        self.process.wait()


@contextmanager
def running_server():
    arguments = [sys.executable, Path(__file__).parent / "s3_server.py"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
        try:
            yield Server(process)
        finally:
            process.kill()
