"""The floor under a unary call: a sync grpcio handler that returns constant bytes.

Serves the bytes that its argument gives in hex, prints its address, and ends with its input.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import grpc

from doublewide._protocol import SERVICE


def main() -> None:
    reply = bytes.fromhex(sys.argv[1])
    server = grpc.server(ThreadPoolExecutor(4))
    handler: grpc.RpcMethodHandler[bytes, bytes]
    handler = grpc.unary_unary_rpc_method_handler(lambda request, context: reply)
    server.add_registered_method_handlers(SERVICE, {"RunAuction": handler})
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"127.0.0.1:{port}", flush=True)
    sys.stdin.read()
    server.stop(None)


if __name__ == "__main__":
    main()
