"""Moto's S3 on a free loopback port, which it prints. Some buckets misbehave by name."""

import logging
import threading

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

READS = ("GET", "HEAD")
moto, turn = create_backend_app("s3"), threading.Lock()


def error(status, code):
    return Response(f"<Error><Code>{code}</Code></Error>", status, mimetype="text/xml")


@Request.application
def app(request):
    bucket = request.path.split("/")[1]
    if "=reader/" in request.headers.get("Authorization", "") and request.method not in READS:
        request.get_data()
        return error(403, "AccessDenied")
    if bucket == "unconditional":
        request.environ.pop("HTTP_IF_NONE_MATCH", None)
    with turn:  # unlike S3, moto checks a condition and then writes in two steps
        response = Response.from_app(moto, request.environ, buffered=True)
    committed = "/manifests/" in request.path and request.method == "PUT"
    if bucket == "answers-lost" and committed and response.status_code == 200:
        return error(500, "InternalError")
    return response


if __name__ == "__main__":
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, app, threaded=True)
    print(server.port, flush=True)
    server.serve_forever()
