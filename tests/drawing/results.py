"""Results to draw, made without the engine."""

import random

from doublewide import (
    AuctionError,
    AuctionResult,
    Loss,
    LossReason,
    Page,
    Placement,
    PriceCause,
    PriceExplanation,
)

AWKWARD_IDS = [
    "</text><script>alert(1)</script>",
    '"><a href="x">&amp;]]>',
    "\x1b[2J\x1b]0;title\x07\x9b31m",
    "two\nlines\r\tand\u2028more",
    "price\u202e00.1\u2066\u200f",
    "nul\x00\x0b\ufffe\uffff\ud800",
    "咖啡机" * 20,
    "e\u0301" * 30,
    "🍵" * 30,
    "x" * 256,
]


def shown(ad_id, square, width=1, price_micros=1_500_000, **fields):
    return Placement(
        ad_id=ad_id,
        ad_index=0,
        square=square,
        width=width,
        price_micros=price_micros,
        click_rate=0.05,
        **fields,
    )


def naming(text):
    """Results with `text` in every place where a user's words can stand."""
    why = PriceExplanation(cause=PriceCause.NEXT_AD, next_ad_id=text)
    return [
        AuctionResult(
            auction_id=text,
            placements=(shown(text, 1, explanation=why), shown(text, 2, 2)),
            losses=(Loss(ad_id=text, ad_index=1, reason=LossReason.INVALID, message=text),),
            page=Page(columns=4),
        ),
        AuctionResult(auction_id=text, error=AuctionError("invalid_argument", text, text)),
    ]


def random_result(seed):
    """A layout on a page that may have no columns, very many, or squares far down."""
    rng = random.Random(seed)
    columns = rng.choice([0, 1, 2, 3, 4, 6, 12, 13, 1000])
    square = rng.choice([1, 1, 50, 4_000_000_000])
    placements, empty = [], []
    for number in range(rng.randint(1, 15)):
        square += rng.choice([0, 0, 0, 1, 2, 30])
        width = 1 if columns and square % columns == 0 else rng.choice([1, 2])
        if rng.random() < 0.2:
            empty += range(square, square + width)
        else:
            price = rng.randrange(10 ** rng.randint(1, 13))
            placements.append(shown(f"ad{number}", square, width, price))
        square += width
    return AuctionResult(
        placements=tuple(placements), empty_squares=tuple(empty), page=Page(columns=columns)
    )
