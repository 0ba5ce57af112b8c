"""Just enough of S3 for a benchmark, on loopback. It checks no signature and computes no hash, so
that it takes little of the cores that the engines need."""

from __future__ import annotations

import multiprocessing
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

MODIFIED = "Thu, 01 Jan 2026 00:00:00 GMT"


class Server(ThreadingHTTPServer):
    folder: Path
    delay_seconds: float
    parts: dict[int, bytearray]
    #: Those of the last upload, by their length. Fresh memory costs more than receiving into it.
    spares: defaultdict[int, list[bytearray]]


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def begin(self) -> tuple[Path, dict[str, list[str]], bytearray]:
        length = int(self.headers.get("content-length", 0))
        try:
            body = self.server.spares[length].pop()
        except IndexError:
            body = bytearray(length)
        self.rfile.readinto(body)
        time.sleep(self.server.delay_seconds)
        url = urlsplit(self.path)
        return self.server.folder / Path(url.path).name, parse_qs(url.query, True), body

    def answer(self, status: int, length: int, headers: dict[str, str] | None = None) -> None:
        self.send_response(status)
        usual = {"content-length": str(length), "etag": '"1"', "last-modified": MODIFIED}
        for name, value in (usual | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()

    def do_HEAD(self) -> None:
        path = self.begin()[0]
        self.answer(*((200, path.stat().st_size) if path.is_file() else (404, 0)))

    def do_GET(self) -> None:
        path = self.begin()[0]
        size = path.stat().st_size
        first, last = self.headers.get("range", "bytes=0-").removeprefix("bytes=").split("-")
        start, end = int(first), min(int(last or size) + 1, size)
        status = 206 if "range" in self.headers else 200
        self.answer(status, end - start, {"content-range": f"bytes {start}-{end - 1}/{size}"})
        with path.open("rb") as file:
            self.connection.sendfile(file, start, end - start)

    def do_PUT(self) -> None:
        path, query, body = self.begin()
        if "partNumber" in query:
            self.server.parts[int(query["partNumber"][0])] = body
        else:
            path.write_bytes(body)
        self.answer(200, 0)

    def do_POST(self) -> None:
        path, query, _ = self.begin()
        result = b"<Result><UploadId>1</UploadId><ETag>1</ETag></Result>"
        self.answer(200, len(result))
        self.wfile.write(result)
        # After the answer, since a real store copies no bytes to complete an upload.
        if "uploadId" in query:
            with path.with_suffix(".partial").open("wb") as file:
                for number in sorted(self.server.parts):
                    part = self.server.parts.pop(number)
                    file.write(part)
                    self.server.spares[len(part)].append(part)
            path.with_suffix(".partial").rename(path)

    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def serving(folder: Path, delay_seconds: float) -> Iterator[dict[str, str]]:
    """Serves the files of a folder as any bucket, and gives AWS's variables for that."""
    with Server(("127.0.0.1", 0), Handler) as server:
        server.folder, server.delay_seconds, server.parts = folder, delay_seconds, {}
        server.spares = defaultdict(list)
        # A process of its own, since a child's peak memory starts from its parent's.
        process = multiprocessing.get_context("fork").Process(
            target=server.serve_forever, daemon=True
        )
        process.start()
        yield {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": "bench",
            "AWS_SECRET_ACCESS_KEY": os.urandom(8).hex(),
            "AWS_REGION": "eu-west-1",
        }
        process.terminate()
