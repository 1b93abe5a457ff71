"""The columns that describe an ad, in a spreadsheet of ads and in a log of auctions."""

from doublewide._ad import BidUnit
from doublewide._files import cells
from doublewide._files.header import Column

# Named as the fields of `Ad`. The id is left out: a log calls it `ad_id`.
AD_COLUMNS = (
    Column("bid_micros", cells.whole_number, required=True, alternatives={"bid": cells.money}),
    Column("ad_factor", cells.number, required=True),
    Column("width", cells.width, default=1),
    Column("advertiser_id", cells.text, default=""),
    Column("product_id", cells.text, default=""),
    Column("reserve_micros", cells.whole_number, default=0, alternatives={"reserve": cells.money}),
    Column("bid_unit", cells.bid_unit, default=BidUnit.CLICK),
    Column("conversion_rate", cells.number),
)
