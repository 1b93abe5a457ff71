//! Why a whole table has no output.

use std::fmt;

/// A refused auction is no error, but a row of [`Output::problems`](crate::Output::problems).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// This column is required and absent, or has the wrong type.
    Column(&'static str),
    /// The caller asked to stop.
    Interrupted,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Column(name) => write!(f, "the column {name} is absent or has the wrong type"),
            Self::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}
