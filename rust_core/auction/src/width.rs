//! The two widths, and a pair of things indexed by them.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Width {
    Single,
    Double,
}

impl Width {
    pub const BOTH: [Self; 2] = [Self::Single, Self::Double];

    pub fn squares(self) -> usize {
        self as usize + 1
    }

    pub fn other(self) -> Self {
        match self {
            Self::Single => Self::Double,
            Self::Double => Self::Single,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct PerWidth<T>(pub [T; 2]);

impl<T> PerWidth<T> {
    pub fn from_fn(make: impl FnMut(Width) -> T) -> Self {
        Self(Width::BOTH.map(make))
    }
}

impl<T> Index<Width> for PerWidth<T> {
    type Output = T;

    fn index(&self, width: Width) -> &T {
        &self.0[width as usize]
    }
}

impl<T> IndexMut<Width> for PerWidth<T> {
    fn index_mut(&mut self, width: Width) -> &mut T {
        &mut self.0[width as usize]
    }
}
