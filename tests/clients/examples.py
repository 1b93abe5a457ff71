"""Running the Go and Java examples, and checking them against the import."""

import subprocess
import tempfile

from google.protobuf import json_format

from doublewide.v1 import auction_pb2
from tests.service import auctions


def check_example(example, address, mode, request, midway=lambda: None):
    """Expect the import's results for a serialized batch. `midway` runs after the first."""
    with tempfile.TemporaryFile("w+") as source:
        for auction in auction_pb2.RunAuctionsRequest.FromString(request).auctions:
            print(json_format.MessageToJson(auction, indent=None), file=source)
        source.seek(0)
        command = [*example, address, mode]
        with subprocess.Popen(command, stdin=source, stdout=subprocess.PIPE) as process:
            try:
                # The example cannot run far ahead of this: it blocks once the pipe is full.
                lines = [process.stdout.readline()]
                midway()
                lines.extend(process.stdout)
                assert process.wait() == 0
            finally:
                process.kill()
    results = [json_format.Parse(line, auction_pb2.AuctionResult()) for line in lines]
    assert results == auctions.results(request)
