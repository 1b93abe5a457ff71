"""The gRPC server: a supervisor, and worker processes that share one port.

Only the workers load grpc. They hand each request to Rust as bytes, and never parse it.
"""
