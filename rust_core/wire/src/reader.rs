//! The protobuf wire format, read in place.

use doublewide_auction::Refusal;

pub(crate) const VARINT: u32 = 0;
pub(crate) const FIXED64: u32 = 1;
pub(crate) const BYTES: u32 = 2;
const GROUP_START: u32 = 3;
const GROUP_END: u32 = 4;
const FIXED32: u32 = 5;

/// As deep as the standard parsers go.
const MAX_GROUP_DEPTH: usize = 100;

/// Bytes that no protobuf parser would accept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    /// A field runs past the end of its message.
    Truncated,
    /// A tag or a varint breaks the format.
    Encoding,
    /// A string is not UTF-8.
    Text,
}

impl Malformed {
    pub(crate) fn refusal(self, field: impl std::fmt::Display) -> Refusal {
        let fault = match self {
            Self::Truncated => "a field is cut short",
            Self::Encoding => "a tag or a number is broken",
            Self::Text => "a string is not UTF-8",
        };
        Refusal::invalid(field, format_args!("is not a valid protobuf message: {fault}"))
    }
}

/// The unread part of one message.
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// The next field's number and wire type.
    #[inline]
    pub fn field(&mut self) -> Result<Option<(u32, u32)>, Malformed> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let tag = u32::try_from(self.varint()?).map_err(|_| Malformed::Encoding)?;
        Ok(Some((tag >> 3, tag & 7)))
    }

    #[inline]
    pub fn varint(&mut self) -> Result<u64, Malformed> {
        if let Some((&byte @ ..0x80, rest)) = self.0.split_first() {
            self.0 = rest;
            return Ok(byte.into());
        }
        let mut value = 0;
        for (index, &byte) in self.0.iter().take(10).enumerate() {
            value |= u64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                self.0 = &self.0[index + 1..];
                return Ok(value);
            }
        }
        Err(if self.0.len() < 10 { Malformed::Truncated } else { Malformed::Encoding })
    }

    #[inline]
    pub fn int64(&mut self) -> Result<i64, Malformed> {
        self.varint().map(u64::cast_signed)
    }

    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "the format says to keep the low bits")]
    pub fn uint32(&mut self) -> Result<u32, Malformed> {
        self.varint().map(|value| value as u32)
    }

    pub fn enumeration(&mut self) -> Result<i32, Malformed> {
        self.uint32().map(u32::cast_signed)
    }

    pub fn flag(&mut self) -> Result<bool, Malformed> {
        self.varint().map(|value| value != 0)
    }

    #[inline]
    pub fn double(&mut self) -> Result<f64, Malformed> {
        self.fixed().map(f64::from_le_bytes)
    }

    #[inline]
    pub fn bytes(&mut self) -> Result<&'a [u8], Malformed> {
        let length = usize::try_from(self.varint()?).map_err(|_| Malformed::Truncated)?;
        self.0.split_off(..length).ok_or(Malformed::Truncated)
    }

    #[inline]
    pub fn text(&mut self) -> Result<&'a str, Malformed> {
        str::from_utf8(self.bytes()?).map_err(|_| Malformed::Text)
    }

    #[inline]
    fn fixed<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (&bytes, rest) = self.0.split_first_chunk().ok_or(Malformed::Truncated)?;
        self.0 = rest;
        Ok(bytes)
    }

    /// Passes over an unknown field. A known number with another wire type counts as unknown.
    #[inline]
    pub fn skip(&mut self, field: (u32, u32)) -> Result<(), Malformed> {
        // By value, so that the hot loops can keep the reader in registers.
        self.0 = Reader(self.0).after(field, MAX_GROUP_DEPTH)?;
        Ok(())
    }

    #[cold]
    fn after(mut self, field: (u32, u32), depth: usize) -> Result<&'a [u8], Malformed> {
        match field {
            (1.., VARINT) => _ = self.varint()?,
            (1.., FIXED64) => _ = self.fixed::<8>()?,
            (1.., BYTES) => _ = self.bytes()?,
            (1.., FIXED32) => _ = self.fixed::<4>()?,
            (number @ 1.., GROUP_START) if depth > 0 => loop {
                let inner = self.field()?.ok_or(Malformed::Truncated)?;
                if inner == (number, GROUP_END) {
                    break;
                }
                self.0 = Reader(self.0).after(inner, depth - 1)?;
            },
            _ => return Err(Malformed::Encoding),
        }
        Ok(self.0)
    }
}
