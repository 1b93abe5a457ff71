//! Telling CSV text that every parser reads alike, so that a quick and lenient one may have it.

use memchr::memchr3_iter;

/// Whether each line is one row of at most `max_line` bytes, and no quote is stray.
///
/// A cell may be quoted whole, as in `"a ""b"""`, or hold a quote further in, as in `tv 55"`.
pub fn is_regular_csv(text: &[u8], delimiter: u8, max_line: usize) -> bool {
    // `None` is the start or the end of the text.
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|it| [delimiter, b'\r', b'\n'].contains(it));
    let mut marks = memchr3_iter(b'"', b'\r', b'\n', text);
    let (mut line_start, mut is_quoted) = (0, false);
    while let Some(at) = marks.next() {
        let (before, after) = (&text[..at], text.get(at + 1));
        if text[at] != b'"' {
            if is_quoted || at - line_start > max_line {
                return false;
            }
            line_start = at + 1;
        } else if is_quoted {
            if after == Some(&b'"') {
                marks.next();
            } else if is_edge(after) {
                is_quoted = false;
            } else {
                return false;
            }
        } else if is_edge(before.last()) {
            is_quoted = true;
        } else if is_edge(before.iter().rfind(|&&byte| byte != b' ')) {
            // Parsers differ on whether a quote after spaces opens a cell.
            return false;
        }
    }
    !is_quoted && text.len() - line_start <= max_line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lines_that_are_rows_are_regular() {
        for text in ["", "a,b\r\nc,d", r#""a,""b""","""#, "tv 55\",x\n", "0123456789ab\n"] {
            assert!(is_regular_csv(text.as_bytes(), b',', 12), "{text}");
        }
        for text in ["\"a\nb\",c", "\"a\"b,c", "a,\"b", "a, \"b\"", "\"a\"\"", "0123456789abc\n"] {
            assert!(!is_regular_csv(text.as_bytes(), b',', 12), "{text}");
        }
    }
}
