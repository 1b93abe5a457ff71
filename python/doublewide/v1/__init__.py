"""Generated protobuf messages and gRPC stubs of the `doublewide.v1` contract."""
