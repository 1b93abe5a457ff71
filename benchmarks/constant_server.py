"""The floor under a unary call: a sync grpcio handler that returns constant bytes.

Serves the bytes of the file named in its argument, prints its address, and ends with its input.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc

from doublewide._protocol import SERVICE


def main() -> None:
    reply = Path(sys.argv[1]).read_bytes()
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
