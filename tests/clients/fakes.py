"""A server that misbehaves on demand, and a name whose addresses a test can change."""

import contextlib
import itertools
import socket
import socketserver
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc

import doublewide as dw
from doublewide._protocol import SERVICE, WORKERS_TRAILER

NAME = "engine.test"
# DNS ignores case and the JVM's hosts file does not, so the file lists every spelling.
_SPELLINGS = " ".join(map("".join, itertools.product(*({c, c.upper()} for c in NAME))))
LOWER_CASE_NAME = "lower-case-only.test"


class ScriptedServer:
    """Answers as the engine does, but turns away each attempt for which `is_busy(number)`."""

    def __init__(self, is_busy=lambda number: False, workers=1, address="127.0.0.1:0"):
        self.peers = []
        self.is_hung = False
        self._is_busy, self._workers = is_busy, workers
        self._lock, self._stopping = threading.Lock(), threading.Event()
        self._server = grpc.server(ThreadPoolExecutor(64), options=[("grpc.so_reuseport", 0)])
        unary, stream = grpc.unary_unary_rpc_method_handler, grpc.stream_stream_rpc_method_handler
        services = {
            SERVICE: {"RunAuction": unary(self._run), "StreamAuctions": stream(self._lose_results)},
            "grpc.health.v1.Health": {"Check": unary(self._check)},
        }
        for service, handlers in services.items():
            self._server.add_registered_method_handlers(service, handlers)
        self.port = self._server.add_insecure_port(address)
        self.address = f"{address.partition(':')[0]}:{self.port}"

    def _run(self, request, context):
        with self._lock:
            self.peers.append(context.peer())
            is_busy = self._is_busy(len(self.peers))
        if is_busy:
            context.abort(grpc.StatusCode.UNAVAILABLE, "busy")
        self._hang_if_asked(context)
        return dw.run_batch_bytes(request)

    def _lose_results(self, requests, context):
        return (b"" for _ in requests)

    def _check(self, request, context):
        self._hang_if_asked(context)
        context.set_trailing_metadata([(WORKERS_TRAILER, str(self._workers))])
        return b""

    def _hang_if_asked(self, context):
        while self.is_hung and context.is_active() and not self._stopping.wait(0.05):
            pass

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._server.stop(None).wait()


class Name:
    """`NAME`, served by DNS on loopback and, for the JVM, from a hosts file."""

    def __init__(self, hosts_file):
        self._hosts_file = hosts_file
        self.point_at()

    def point_at(self, *addresses):
        self._addresses = addresses
        draft = self._hosts_file.with_suffix(".draft")
        lines = [f"{address} {_SPELLINGS}" for address in addresses]
        draft.write_text("\n".join([*lines, f"127.0.0.1 {LOWER_CASE_NAME}"]))
        draft.replace(self._hosts_file)

    def target(self, library, port):
        if library == "java":
            return f"{NAME}:{port}"
        return f"dns://127.0.0.1:{self._port}/{NAME}:{port}"

    @contextlib.contextmanager
    def served(self):
        def answer(request, client, server):
            query, connection = request
            connection.sendto(self._reply(query), client)

        with socketserver.UDPServer(("127.0.0.1", 0), answer) as server:
            self._port = server.server_address[1]
            threading.Thread(target=server.serve_forever, daemon=True).start()
            yield self
            server.shutdown()

    def _reply(self, query):
        question = query[12 : query.index(0, 12) + 5]
        addresses = self._addresses if question.endswith(b"\0\1\0\1") else ()
        flags = 0x8580 if self._addresses else 0x8583  # an answer, or "no such name"
        # Each record points back at the question's name, and may not be cached.
        record = struct.pack("!HHHIH", 0xC00C, 1, 1, 0, 4)
        records = b"".join(record + socket.inet_aton(address) for address in addresses)
        return query[:2] + struct.pack("!5H", flags, 1, len(addresses), 0, 0) + question + records
