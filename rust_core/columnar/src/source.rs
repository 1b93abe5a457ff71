//! What the runner and the output need to know of an auction, whichever kind of table holds it.

use doublewide_auction::{BidUnit, Refusal};

/// One id. A null is empty text, as an unset id is on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Id<'a> {
    Text(&'a str),
    Signed(i64),
    Unsigned(u64),
}

impl<'a> Id<'a> {
    pub const UNSET: Self = Self::Text("");

    pub fn is_unset(self) -> bool {
        matches!(self, Self::Text(""))
    }

    pub fn name(self) -> Option<&'a str> {
        match self {
            Self::Text(text) if !text.is_empty() => Some(text),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdType {
    Text,
    Signed,
    Unsigned,
}

/// A column of an ad's ids or names, which its placement repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    Ad,
    Advertiser,
    Product,
    Page,
    BidUnit,
    Format,
    Group,
}

impl Label {
    pub const ALL: [Self; 7] = [
        Self::Ad,
        Self::Advertiser,
        Self::Product,
        Self::Page,
        Self::BidUnit,
        Self::Format,
        Self::Group,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ad => "ad_id",
            Self::Advertiser => "advertiser_id",
            Self::Product => "product_id",
            Self::Page => "page_id",
            Self::BidUnit => "bid_unit",
            Self::Format => "format",
            Self::Group => "group_id",
        }
    }
}

/// The columns that a table has, and so its placements too.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub auction_id: IdType,
    /// In the order of [`Label::ALL`]. `None` for an absent column.
    pub labels: [Option<IdType>; Label::ALL.len()],
    pub has_house: bool,
}

/// One auction in its table. Ads are named by their index in the auction.
pub(crate) trait Origin {
    fn auction_id(&self) -> Id<'_>;

    /// The ad's row in the whole table.
    fn row(&self, ad: usize) -> usize;

    fn label(&self, label: Label, ad: usize) -> Id<'_>;

    /// Why the ad's row could not be read, if it could not.
    fn unreadable(&self, _ad: usize) -> Option<Refusal> {
        None
    }
}

const BID_UNITS: [(&str, BidUnit); 3] = [
    ("click", BidUnit::Click),
    ("conversion", BidUnit::Conversion),
    ("thousand_views", BidUnit::ThousandViews),
];

#[inline]
pub(crate) fn bid_unit_named(name: &str) -> BidUnit {
    let known = BID_UNITS.iter().find(|(known, _)| name.is_empty() || *known == name);
    known.map_or(BidUnit::Unknown(-1), |&(_, unit)| unit)
}

pub(crate) fn name_of_bid_unit(unit: BidUnit) -> &'static str {
    BID_UNITS.iter().find(|(_, known)| *known == unit).map_or("", |&(name, _)| name)
}
