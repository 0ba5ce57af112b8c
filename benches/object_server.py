"""Just enough of S3 for a benchmark, on loopback. It checks no signature and computes no hash, so
that it takes little of the cores that the engines need."""

from __future__ import annotations

import multiprocessing
import os
import re
import socket
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from socketserver import StreamRequestHandler, ThreadingTCPServer

MODIFIED = "Thu, 01 Jan 2026 00:00:00 GMT"


class Server(ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128
    folder: Path
    delay_seconds: float
    parts: dict[int, bytearray]
    #: Those of the last upload, by their length. Fresh memory costs more than receiving into it.
    spares: defaultdict[int, list[bytearray]]

    def server_bind(self) -> None:
        # BBR, where it is the default, paces the answers with timers on the engine's cores.
        if sys.platform == "linux":
            with suppress(OSError):
                self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
        super().server_bind()


class Handler(StreamRequestHandler):
    """Speaks HTTP itself, since `http.server` spends most of a millisecond on each request."""

    disable_nagle_algorithm = True
    server: Server

    def handle(self) -> None:
        while request := self.rfile.readline().decode():
            method, target, _ = request.split()
            lines = (line.decode().strip().lower() for line in iter(self.rfile.readline, b"\r\n"))
            headers = dict(line.split(": ", 1) for line in lines)
            body = self.receive(int(headers.get("content-length", 0)))
            key, _, query = target.partition("?")
            path = self.server.folder / key.rpartition("/")[2]
            time.sleep(self.server.delay_seconds)
            if method == "HEAD":
                self.answer(*((200, path.stat().st_size) if path.is_file() else (404, 0)))
            elif method == "GET":
                self.get(path, headers.get("range"))
            elif method == "PUT":
                self.put(path, query, body)
            else:
                self.begin_or_complete(path, query)

    def receive(self, length: int) -> bytearray:
        try:
            body = self.server.spares[length].pop()
        except IndexError:
            body = bytearray(length)
        # The rest comes in one call; the buffered reader would run Python for every packet.
        start = self.rfile.read1(length) if length else b""
        body[: len(start)] = start
        if rest := memoryview(body)[len(start) :]:
            self.connection.recv_into(rest, len(rest), socket.MSG_WAITALL)
        return body

    def answer(self, status: int, length: int, header: str = "") -> None:
        usual = f'content-length: {length}\r\netag: "1"\r\nlast-modified: {MODIFIED}\r\n'
        self.wfile.write(f"HTTP/1.1 {status} \r\n{usual}{header}\r\n".encode())

    def get(self, path: Path, wanted: str | None) -> None:
        with path.open("rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            first, last = (wanted or "bytes=0-").removeprefix("bytes=").split("-")
            start, end = int(first), min(int(last or size) + 1, size)
            header = f"content-range: bytes {start}-{end - 1}/{size}\r\n"
            self.answer(206 if wanted else 200, end - start, header)
            while start < end:
                start += os.sendfile(self.connection.fileno(), file.fileno(), start, end - start)

    def put(self, path: Path, query: str, body: bytearray) -> None:
        if number := re.search(r"partNumber=(\d+)", query):
            self.server.parts[int(number[1])] = body
        else:
            path.write_bytes(body)
        self.answer(200, 0)

    def begin_or_complete(self, path: Path, query: str) -> None:
        result = b"<Result><UploadId>1</UploadId><ETag>1</ETag></Result>"
        self.answer(200, len(result))
        self.wfile.write(result)
        if "uploadId" in query:
            # When the client has gone, since a real store copies no bytes to complete an upload.
            time.sleep(0.2)
            with path.with_suffix(".partial").open("wb") as file:
                for number in sorted(self.server.parts):
                    part = self.server.parts.pop(number)
                    file.write(part)
                    self.server.spares[len(part)].append(part)
            path.with_suffix(".partial").rename(path)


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
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_address[1]}",
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": "bench",
            "AWS_SECRET_ACCESS_KEY": os.urandom(8).hex(),
            "AWS_REGION": "eu-west-1",
        }
        process.terminate()
