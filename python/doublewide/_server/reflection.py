"""The answers of gRPC's reflection service, for both transports and both of its versions."""

import functools
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, text_format
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from doublewide.v1 import auction_pb2

SERVICES = [f"grpc.reflection.{version}.ServerReflection" for version in ("v1", "v1alpha")]


def reflect(request: bytes) -> bytes:
    """Answer a serialized `ServerReflectionRequest`. `DecodeError` if it is none."""
    requests = iter([reflection_pb2.ServerReflectionRequest.FromString(request)])
    [response] = _servicer().ServerReflectionInfo(requests, None)
    return bytes(response.SerializeToString())


@functools.cache
def _servicer() -> Any:
    auction, health, v1alpha = (
        descriptor_pb2.FileDescriptorProto.FromString(module.DESCRIPTOR.serialized_pb)
        for module in (auction_pb2, health_pb2, reflection_pb2)
    )
    # The library has v1alpha only. v1 is the same under another name.
    v1 = text_format.Parse(str(v1alpha).replace("v1alpha", "v1"), type(v1alpha)())
    v1.ClearField("options")
    files = [auction, health, v1alpha, v1]
    names = [f"{file.package}.{service.name}" for file in files for service in file.service]
    pool: Any = _Pool(files)
    return reflection.ReflectionServicer(names, pool)


class _Pool:
    """A descriptor pool that finds a file by a method's name too, as reflection requires."""

    def __init__(self, files: list[descriptor_pb2.FileDescriptorProto]) -> None:
        self._pool: Any = descriptor_pool.DescriptorPool()
        for file in files:
            self._pool.Add(file)

    def __getattr__(self, name: str) -> object:
        return getattr(self._pool, name)

    def FindFileContainingSymbol(self, symbol: str) -> object:
        try:
            return self._pool.FindMethodByName(symbol).containing_service.file
        except KeyError:
            return self._pool.FindFileContainingSymbol(symbol)
