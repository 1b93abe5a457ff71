"""A worker process: one `grpc.aio` server on the shared port. The supervisor runs this module."""

import asyncio
import os
import pickle
import signal
import sys
import threading

import grpc
import uvloop

from doublewide._protocol import SERVICE
from doublewide._server import logs
from doublewide._server.address import CAN_SHARE_PORT
from doublewide._server.assignment import READY, Assignment
from doublewide._server.counters import map_counters
from doublewide._server.service import AuctionService
from doublewide._server.settings import Settings
from doublewide._server.standard_services import StandardServices
from doublewide._server.tls import Tls


def main() -> None:
    assignment: Assignment = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_supervisor, daemon=True).start()
    logs.configure(assignment.settings.log_level)
    uvloop.run(_serve(assignment))


def _exit_with_supervisor() -> None:
    # The pipe closes however the supervisor ends, SIGKILL included.
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


async def _serve(assignment: Assignment) -> None:
    settings = assignment.settings
    counters = map_counters(assignment.counters_descriptor)[assignment.slot]
    terminated, draining = asyncio.Event(), asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, terminated.set)

    standard = StandardServices(settings.workers, draining)
    auctions = AuctionService(settings, counters, draining)
    server = grpc.aio.server(options=_transport_options(settings))
    # A registered method has a backlog of its own, so a flood of calls delays no health check.
    for service, handlers in {
        SERVICE: auctions.handlers(),
        **standard.handlers_by_service(),
    }.items():
        server.add_registered_method_handlers(service, handlers)
    if assignment.tls:
        server.add_secure_port(str(settings.listen), _credentials(assignment.tls))
    else:
        server.add_insecure_port(str(settings.listen))
    await standard.report_serving()
    await server.start()
    os.write(sys.stdout.fileno(), READY)

    await terminated.wait()
    await standard.report_not_serving()
    delay = min(settings.drain_delay, settings.grace / 2)
    await asyncio.sleep(delay)
    draining.set()
    await server.stop(settings.grace - delay)


def _transport_options(settings: Settings) -> list[tuple[str, int]]:
    options = {
        "grpc.so_reuseport": int(CAN_SHARE_PORT),
        # Calls that the event loop has yet to reach wait inside gRPC, so only gRPC can shed them.
        "grpc.server.max_pending_requests": settings.max_backlog,
        "grpc.server.max_pending_requests_hard_limit": settings.max_backlog,
        # The headroom lets the engine refuse an oversized request by naming the limit.
        "grpc.max_receive_message_length": 2 * settings.max_request_bytes + 2**20,
        # A fixed window holds a stream's next batches, and bounds what a stalled one can hold.
        # Probing for its size would add a ping to most unary calls.
        "grpc.http2.bdp_probe": 0,
        "grpc.http2.lookahead_bytes": 2**20,
        # By default, a client that pings more than once in five minutes is sent away.
        "grpc.http2.max_ping_strikes": 0,
        "grpc.keepalive_permit_without_calls": 1,
        # Frees the streams of a client that has vanished.
        "grpc.keepalive_time_ms": 60_000,
        "grpc.keepalive_timeout_ms": 20_000,
    }
    if settings.max_connection_age:
        options["grpc.max_connection_age_ms"] = round(settings.max_connection_age * 1000)
    return list(options.items())


def _credentials(tls: Tls) -> grpc.ServerCredentials:
    return grpc.ssl_server_credentials(
        [(tls.key, tls.cert)], tls.client_ca, require_client_auth=tls.client_ca is not None
    )


if __name__ == "__main__":
    main()
