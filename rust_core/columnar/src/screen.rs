//! Picking out the few ids that deserve a closer look, at a glance each.
//!
//! The caller decides what an id such as `NULL` or `Total` means. Asking it about every id would
//! cost more than the auctions do.

use arrow_array::cast::AsArray;
use arrow_array::{Array, GenericStringArray, OffsetSizeTrait};

/// Gives a 1 for each text that starts with one of `prefixes`, in any case, or with a byte that is
/// not visible ASCII, or ends with such a byte. The texts need not be UTF-8.
///
/// `None` if the column is not `Utf8` or `LargeUtf8`.
pub fn suspect_ids(column: &dyn Array, prefixes: &[String]) -> Option<Vec<u8>> {
    let screen = Screen::new(prefixes);
    let small = column.as_string_opt::<i32>().map(|texts| screen.marks(texts));
    small.or_else(|| column.as_string_opt::<i64>().map(|texts| screen.marks(texts)))
}

struct Screen<'a> {
    /// The prefixes, by their first byte in lower case.
    by_first: Vec<Vec<&'a [u8]>>,
    /// By a text's first byte: a bit for each class of second bytes that needs a second look.
    seconds: [u32; 256],
}

impl<'a> Screen<'a> {
    fn new(prefixes: &'a [String]) -> Self {
        let mut by_first = vec![Vec::new(); 256];
        let mut seconds = [0; 256];
        for prefix in prefixes.iter().map(String::as_bytes) {
            let Some(first) = prefix.first() else { continue };
            by_first[usize::from(first.to_ascii_lowercase())].push(prefix);
            for first in [first.to_ascii_lowercase(), first.to_ascii_uppercase()] {
                seconds[usize::from(first)] |= prefix.get(1).map_or(u32::MAX, |&it| class_of(it));
            }
        }
        Self { by_first, seconds }
    }

    fn marks<Offset: OffsetSizeTrait>(&self, texts: &GenericStringArray<Offset>) -> Vec<u8> {
        let (data, bounds) = (texts.value_data(), texts.value_offsets().windows(2));
        let texts = bounds.map(|ends| &data[ends[0].as_usize()..ends[1].as_usize()]);
        texts.map(|text| self.is_suspect(text).into()).collect()
    }

    #[inline]
    fn is_suspect(&self, text: &[u8]) -> bool {
        let (Some(&first), Some(&last)) = (text.first(), text.last()) else { return false };
        let second = text.get(1).copied().unwrap_or_default();
        !first.is_ascii_graphic()
            || !last.is_ascii_graphic()
            || (self.seconds[usize::from(first)] & class_of(second) != 0 && self.has_prefix(text))
    }

    fn has_prefix(&self, text: &[u8]) -> bool {
        let mut prefixes = self.by_first[usize::from(text[0].to_ascii_lowercase())].iter();
        prefixes.any(|it| text.get(..it.len()).is_some_and(|start| start.eq_ignore_ascii_case(it)))
    }
}

/// A letter has the same class in both cases.
fn class_of(byte: u8) -> u32 {
    1 << (byte % 32)
}

#[cfg(test)]
mod tests {
    use arrow_array::StringArray;

    use super::*;

    #[test]
    fn only_prefixes_and_odd_ends_are_suspect() {
        let texts = ["cut", "NULL", "Nullify", "nul", "-", "-1", "", " a", "a\t", "é", "a é b"];
        let column = StringArray::from(texts.to_vec()).slice(1, texts.len() - 1);
        let marks = suspect_ids(&column, &["null".into(), "-".into()]);
        assert_eq!(marks, Some(vec![1, 1, 0, 1, 1, 0, 1, 1, 1, 0]));
    }
}
