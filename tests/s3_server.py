"""Moto's S3 on a free loopback port, which it prints. Some buckets misbehave by name.

`/-meter` returns the requests since it was last asked, and takes a `delay` for later ones.
"""

import json
import logging
import threading
import time

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

READS = ("GET", "HEAD")
moto, turn = create_backend_app("s3"), threading.Lock()
served, settings, seen = [], {"delay": 0.0}, set()


def error(status, code):
    return Response(f"<Error><Code>{code}</Code></Error>", status, mimetype="text/xml")


def is_first(request):
    with turn:
        count = len(seen)
        seen.add((request.method, request.path))
        return len(seen) > count


def trickle(data):
    for start in range(0, len(data), 100):
        yield data[start : start + 100]
        time.sleep(0.1)


def answer(request):
    bucket = request.path.split("/")[1]
    is_conditional = "If-None-Match" in request.headers
    if "=reader/" in request.headers.get("Authorization", "") and request.method not in READS:
        request.get_data()
        return error(403, "AccessDenied")
    if is_conditional and (bucket == "jammed" or (bucket == "conflicts" and is_first(request))):
        request.get_data()
        return error(409, "ConditionalRequestConflict")
    if bucket == "slow" and (request.content_length or 0) > 10_000:
        time.sleep(2.5)
    if bucket == "unconditional":
        request.environ.pop("HTTP_IF_NONE_MATCH", None)
    with turn:  # unlike S3, moto checks a condition and then writes in two steps
        response = Response.from_app(moto, request.environ, buffered=True)
    committed = "/manifests/" in request.path and request.method == "PUT"
    if bucket == "answers-lost" and committed and response.status_code == 200:
        return error(500, "InternalError")
    if bucket == "slow" and request.method == "GET":
        response.response = trickle(response.get_data())
    return response


@Request.application
def app(request):
    if request.path == "/-meter":
        settings["delay"] = float(request.args.get("delay", 0))
        report, served[:] = json.dumps(served), []
        return Response(report)
    time.sleep(settings["delay"])
    response = answer(request)
    served.append(
        {
            "method": request.method,
            "path": request.path,
            "token": request.headers.get("X-Amz-Security-Token"),
            "bytes": 0 if request.method == "HEAD" else response.content_length or 0,
        }
    )
    return response


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, app, threaded=True)
    print(server.port, flush=True)
    server.serve_forever()
