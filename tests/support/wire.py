"""Protobuf messages through `run_batch_bytes`, and the pieces to write their bytes by hand."""

import doublewide as dw
from doublewide import _native
from doublewide.v1 import auction_pb2 as pb


def message_of(auction):
    return pb.Auction.FromString(_native.encode_auction(auction))


def results_of(data, **options):
    return list(pb.RunAuctionsResponse.FromString(dw.run_batch_bytes(data, **options)).results)


def run_batch(auctions, default_page=None, **options):
    request = pb.RunAuctionsRequest(auctions=auctions, default_page=default_page)
    return results_of(request.SerializeToString(), **options)


def varint(number):
    if number < 0x80:
        return bytes([number])
    return bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def tag(number, wire_type):
    return varint(number << 3 | wire_type)


def nested(number, payload):
    return tag(number, 2) + varint(len(payload)) + payload
