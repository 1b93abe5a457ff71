"""A million auctions through each transport under faults: `make soak`.

Streams and unary calls run beside streams that are cancelled midway, and a worker is killed.
Every result is compared with this process's own. Fails on a lost or wrong result, on anything
logged besides the killed worker, and on memory that grows.
"""

import itertools
import os
import random
import signal
import statistics
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import click
import grpc
import psutil

from doublewide._streaming import embed, open_channel, stream_serialized
from doublewide.v1 import auction_pb2
from tests.service import auctions
from tests.service.calls import METRICS, Connection
from tests.support.server import PATIENCE, TRANSPORTS, running_server, wait_for
from tests.support.wire import message_of

STREAMS = 4
KILL_AT = 0.2
MAX_SECONDS = 1200
# Between the middle and the end of the run.
MAX_GROWTH = 1.10


class Soak:
    def __init__(self, server, total):
        self.server = server
        self.total = total
        pool = list(auctions.varied(1009, ads=40))
        self.pool = [message_of(auction).SerializeToString() for auction in pool]
        self.expected = auctions.results(auctions.batch(pool))
        self.streamed = [0] * STREAMS
        self.counts = Counter()
        self.memory = defaultdict(list)
        self.over = threading.Event()

    def auction(self, number):
        # Of two values for a field the last counts, so this gives each auction its own id.
        own_id = auction_pb2.Auction(id=str(number)).SerializeToString()
        return self.pool[number % len(self.pool)] + own_id

    def check(self, number, result):
        expected = self.expected[number % len(self.pool)]
        assert result.auction_id == str(number), f"auction {number} was lost or came out of order"
        result.auction_id = expected.auction_id
        assert result == expected, f"auction {number} has a wrong result"

    def stream(self, lane):
        numbers = range(lane, self.total, STREAMS)
        # A new connection now and then, so that a replacement worker gets its share.
        for start in range(0, len(numbers), 10_000):
            part = numbers[start : start + 10_000]
            with open_channel(self.server.address) as channel:
                results = stream_serialized(channel, map(self.auction, part), PATIENCE)
                for number, result in zip(part, results, strict=True):
                    self.check(number, result)
                    self.streamed[lane] += 1
                    if self.over.is_set():
                        return

    def call(self):
        with Connection(self.server) as connection:
            for number in itertools.count():
                if self.over.wait(0.002):
                    return
                call = connection.run_auctions.future(embed(self.auction(number)), PATIENCE)
                while call.code() is grpc.StatusCode.UNAVAILABLE and not self.over.wait(0.01):
                    self.counts["unary retries"] += 1
                    call = connection.run_auctions.future(embed(self.auction(number)), PATIENCE)
                [result] = auction_pb2.RunAuctionsResponse.FromString(call.result()).results
                self.check(number, result)
                self.counts["unary calls"] += 1

    def cancel(self):
        rng = random.Random(0)
        request = b"".join(embed(self.auction(number)) for number in range(64))
        while not self.over.is_set():
            with Connection(self.server) as connection:
                for _ in range(20):
                    call = connection.stream_auctions(itertools.repeat(request, 4))
                    self.over.wait(rng.uniform(0, 0.02))
                    self.counts["cancelled streams"] += call.cancel()

    def watch(self, streams, others):
        """Kill a worker on the way, and sample memory until the streams end or something fails."""
        deadline = time.monotonic() + MAX_SECONDS
        killed = None
        while not all(stream.done() for stream in streams):
            assert time.monotonic() < deadline, f"not finished in {MAX_SECONDS} seconds"
            for job in filter(lambda job: job.done(), [*streams, *others]):
                job.result()
            progress = sum(self.streamed) / self.total
            if progress > KILL_AT and not killed:
                killed = self.server.workers()[0]
                os.kill(killed, signal.SIGKILL)
            for pid in {self.server.process.pid, *self.server.workers()} - {killed}:
                self.memory[pid].append((progress, psutil.Process(pid).memory_info().rss))
            time.sleep(0.1)

    def run(self):
        with ThreadPoolExecutor(STREAMS + 2) as threads:
            streams = [threads.submit(self.stream, lane) for lane in range(STREAMS)]
            others = [threads.submit(self.call), threads.submit(self.cancel)]
            try:
                self.watch(streams, others)
            finally:
                self.over.set()
        for job in [*streams, *others]:
            job.result()

    def report(self):
        print(f"{sum(self.streamed):,} auctions streamed: none lost, none wrong")
        print(", ".join(f"{count:,} {name}" for name, count in sorted(self.counts.items())))
        assert sum(self.streamed) == self.total
        assert self.counts["cancelled streams"]

        wait_for(lambda: self.server.metric("open_streams") == 0, "every stream to close")
        complaints = self.server.complaints()
        assert [line["event"] for line in complaints] == ["worker died"], complaints
        assert self.server.metric("workers") == 2
        print("1 worker killed and replaced, no stream left open")

        for pid in [self.server.process.pid, *self.server.workers()]:
            middle, end = (
                statistics.median(rss for at, rss in self.memory[pid] if start <= at <= start + 0.2)
                for start in (0.4, 0.8)
            )
            role = "supervisor" if pid == self.server.process.pid else "worker"
            print(f"{role}: {middle / 2**20:.1f} MiB midway, {end / 2**20:.1f} MiB at the end")
            assert end <= MAX_GROWTH * middle, f"the {role}'s memory grew"


@click.command(help=__doc__)
@click.option("--auctions", "total", type=click.IntRange(min=1), default=1_000_000)
@click.option(
    "--transport", "transports", type=click.Choice(TRANSPORTS), multiple=True, default=TRANSPORTS
)
def main(total, transports):
    for transport in transports:
        print(f"On {transport}:")
        with running_server("--workers", 2, *METRICS, transport=transport) as server:
            soak = Soak(server, total)
            soak.run()
            soak.report()


if __name__ == "__main__":
    main()
