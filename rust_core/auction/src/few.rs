//! Sorting for lists that are short, or nearly in order.

/// A stable insertion sort. On a page's worth of items it is as quick as the library's sort, each
/// use of which takes long to compile.
pub(crate) fn sort_few<T: Copy, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K) {
    for next in 1..items.len() {
        let (item, own) = (items[next], key(&items[next]));
        let mut index = next;
        while index > 0 && key(&items[index - 1]) > own {
            items[index] = items[index - 1];
            index -= 1;
        }
        items[index] = item;
    }
}
