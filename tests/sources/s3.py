"""As much of S3's protocol as s3fs needs, for one bucket on 127.0.0.1."""

import asyncio
import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from cpdflow.sources import Credentials

CODES = {403: "AccessDenied", 404: "NoSuchKey", 503: "SlowDown"}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle_request(self):
        parts = urlsplit(self.path)
        key, query = unquote(parts.path).partition("/plant")[2][1:], dict(parse_qsl(parts.query))
        verb = "LIST" if "list-type" in query else self.command
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        objects = self.server.objects
        self.server.requests.append((verb, key))
        if verb in self.server.faults:
            self.refuse(self.server.faults[verb])
        elif verb == "LIST":
            self.answer(200, listing(objects, query.get("prefix", ""), query.get("delimiter")))
        elif verb == "PUT":
            objects[key], self.server.types[key] = body, self.headers["Content-Type"]
            self.answer(200, b"", ETag=tag(body))
        elif verb == "DELETE":
            objects.pop(key, None)
            self.answer(204, b"")
        elif not key:
            self.answer(200, b"")
        elif key in objects:
            first, last = self.headers.get("Range", "bytes=0-").removeprefix("bytes=").split("-")
            part = objects[key][int(first) : int(last) + 1 if last else None]
            self.answer(200, part, ETag=tag(objects[key]))
        else:
            self.refuse(404)

    do_GET = do_HEAD = do_PUT = do_DELETE = handle_request  # noqa: N815

    def refuse(self, status):
        code = CODES[status]
        self.answer(status, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode())

    def answer(self, status, content, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else content)

    def log_message(self, *_):
        pass


def tag(content):
    return f'"{hashlib.md5(content).hexdigest()}"'


def listing(objects, prefix, delimiter):
    entries = {}
    for key in sorted(key for key in objects if key.startswith(prefix)):
        folder, nested, _ = key.removeprefix(prefix).partition("/")
        if delimiter and nested:
            entry = f"<CommonPrefixes><Prefix>{quote(prefix + folder)}/</Prefix></CommonPrefixes>"
        else:
            details = f"<Size>{len(objects[key])}</Size><ETag>{tag(objects[key])}</ETag>"
            entry = f"<Contents><Key>{quote(key)}</Key>{details}</Contents>"
        entries[entry] = None
    head = f"<EncodingType>url</EncodingType><KeyCount>{len(entries)}</KeyCount>"
    return f"<ListBucketResult>{head}{''.join(entries)}</ListBucketResult>".encode()


@contextmanager
def bucket(monkeypatch):
    """The bucket "plant". `faults` maps GET, HEAD, LIST or PUT to the status to answer with."""
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # The libraries' own retries would wait for seconds.
    monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
    monkeypatch.setattr(asyncio, "sleep", lambda *_, sleep=asyncio.sleep: sleep(0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.objects, server.types, server.faults, server.requests = {}, {}, {}, []
        extra = {"endpoint_url": f"http://127.0.0.1:{server.server_port}", "region_name": "local"}
        extra["config_kwargs"] = {"retries": {"total_max_attempts": 1}}
        server.credentials = Credentials(login="dummy", password="dummy-secret", extra=extra)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
