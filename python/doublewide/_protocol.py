"""What the server and the client agree on beyond the proto."""

from typing import Any

import grpc

from doublewide.v1 import auction_pb2

SERVICE: str = auction_pb2.DESCRIPTOR.services_by_name["AuctionService"].full_name

# On a health check's reply: how many workers share the port, each needing a connection.
WORKERS_TRAILER = "doublewide-workers"
# On a refusal: a serialized `Error`.
ERROR_TRAILER = "doublewide-error-bin"


def refusal_in(failure: grpc.RpcError) -> auction_pb2.Error | None:
    """Return the refusal that ended a call, or `None` if the request was not at fault."""
    # The stubs do not know that a trailer is a pair, and grpc.aio's are nothing else.
    trailers: Any = failure.trailing_metadata() or ()
    for key, value in trailers:
        if key == ERROR_TRAILER:
            return auction_pb2.Error.FromString(value)
    details = failure.details() or ""
    # gRPC itself turns away a message that is far too large, before any handler sees it.
    if failure.code() is grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in details:
        return auction_pb2.Error(code=auction_pb2.ERROR_CODE_LIMIT_EXCEEDED, message=details)
    return None
