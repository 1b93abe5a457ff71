//! The inverse of a simplex basis whose entries are small whole numbers.
//!
//! It is kept in whole numbers over its determinant (Bareiss's method), because rounding in an
//! inverse that is never rebuilt grows until the duals are useless.

/// Past this determinant, products of entries might not be exact.
const MOST_DETERMINANT: f64 = 1e7;

#[derive(Default)]
pub(super) struct Inverse {
    rows: usize,
    /// The inverse times `determinant`: a column of `stride` cells for each row.
    cells: Vec<f64>,
    stride: usize,
    determinant: f64,
    /// The entering column in terms of the basis, times `determinant`.
    direction: Vec<f64>,
}

impl Inverse {
    pub fn clear(&mut self) {
        (self.rows, self.stride, self.determinant) = (0, 64, 1.0);
        self.cells.clear();
    }

    pub fn is_sound(&self) -> bool {
        self.determinant <= MOST_DETERMINANT
    }

    /// Extends the basis by the slack of a new row.
    pub fn add_row(&mut self) {
        if self.rows == self.stride {
            let mut wider = vec![0.0; 2 * self.cells.len()];
            for (new, old) in wider.chunks_mut(2 * self.stride).zip(self.cells.chunks(self.stride))
            {
                new[..self.stride].copy_from_slice(old);
            }
            (self.cells, self.stride) = (wider, 2 * self.stride);
        }
        self.cells.resize((self.rows + 1) * self.stride, 0.0);
        self.cells[self.rows * self.stride + self.rows] = self.determinant;
        self.rows += 1;
    }

    /// By row, the duals for these values of the basic columns.
    pub fn duals(&self, values: &[f64]) -> impl Iterator<Item = f64> {
        self.cells.chunks(self.stride).map(move |column| dot(column, values) / self.determinant)
    }

    /// A column with 1 added for each of `rows`, in terms of the basis; and the number to divide it by.
    pub fn direction(&mut self, rows: impl Iterator<Item = usize>) -> (&[f64], f64) {
        self.direction.clear();
        self.direction.resize(self.rows, 0.0);
        rows.for_each(|row| {
            add_multiple(&mut self.direction, 1.0, &self.cells[row * self.stride..]);
        });
        (&self.direction, self.determinant)
    }

    /// Puts the column of the last [`direction`](Self::direction) in place of a basic one. Tells
    /// `shift` how far each row's dual moves for a unit of gain, and returns how many moved.
    pub fn exchange(&mut self, leaving: usize, mut shift: impl FnMut(usize, f64)) -> usize {
        let (old, new) = (self.determinant, self.direction[leaving]);
        let mut updated = 0;
        for (row, column) in self.cells.chunks_mut(self.stride).enumerate() {
            let entry = column[leaving];
            if entry == 0.0 && new == old {
                continue;
            }
            if new == 1.0 && old == 1.0 {
                add_multiple(column, -entry, &self.direction);
            } else {
                for (cell, rate) in column.iter_mut().zip(&self.direction) {
                    *cell = (*cell * new - entry * rate) / old;
                }
                updated += 1;
            }
            column[leaving] = entry;
            shift(row, entry / new);
            updated += 1;
        }
        self.determinant = new;
        updated
    }
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// In four running sums, so that the additions need not wait for each other.
fn dot(column: &[f64], values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for (cells, values) in column.as_chunks::<4>().0.iter().zip(blocks) {
        for lane in 0..4 {
            sums[lane] += cells[lane] * values[lane];
        }
    }
    let rest = column[4 * blocks.len()..].iter().zip(rest).map(|(cell, value)| cell * value);
    sums.into_iter().chain(rest).sum()
}
