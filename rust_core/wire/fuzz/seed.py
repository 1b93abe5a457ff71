"""Starts the fuzzer's corpus with valid requests, so that it gets past the decoder at once."""

from pathlib import Path

from doublewide import Pricing
from doublewide.v1 import auction_pb2 as pb
from tests.support.generate import KINDS, random_auction
from tests.support.wire import message_of

corpus = Path(__file__).with_name("corpus") / "request"
corpus.mkdir(parents=True, exist_ok=True)
for seed, kind in enumerate([*KINDS.values()] * 16):
    pricing = list(Pricing)[seed // len(KINDS) % 4]
    auction = random_auction(seed, ads=12, units=True, explain=True, pricing=pricing, **kind)
    request = pb.RunAuctionsRequest(auctions=[message_of(auction)])
    (corpus / f"seed-{seed}").write_bytes(request.SerializeToString())
