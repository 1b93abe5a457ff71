"""What a worker needs of a transport, and the choice between the two."""

from typing import Protocol

from doublewide import _native
from doublewide._server.assignment import Tls
from doublewide._server.grpcio_transport import GrpcioTransport
from doublewide._server.native_transport import NativeTransport
from doublewide._server.settings import Settings


class Transport(Protocol):
    """A server that is listening. The thread that takes its calls also sends the heartbeat."""

    port: int

    def set_tls(self, tls: Tls) -> None:
        """Change the certificates, for the connections that follow."""

    async def report_not_serving(self) -> None:
        """Fail health checks, and serve all else as before."""

    async def drain(self) -> None:
        """Take no more calls, and return once those that were taken are over."""


async def start_transport(
    settings: Settings,
    tls: Tls | None,
    counters: _native.Counters,
    recorder: _native.Recorder | None = None,
) -> Transport:
    """Start to serve. `ValueError` if the transport cannot use `tls`."""
    service = _native.Service(settings, counters, recorder)
    if settings.transport == "native":
        return NativeTransport(settings, tls, service)
    transport = GrpcioTransport(settings, tls, service, counters)
    await transport.start()
    return transport
