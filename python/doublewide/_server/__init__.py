"""The server: a supervisor, and worker processes that share one port.

A worker runs one of two transports, grpcio or native. Either hands each request to Rust as bytes,
and never parses it. Only the workers load grpc.
"""
