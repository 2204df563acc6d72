//! The part of the world that a map covers.

/// A rectangle of square cells, aligned with the world's axes.
///
/// Cell edges lie on whole multiples of the resolution, so the window follows the vehicle with no lost remainder.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Window {
    pub(crate) columns: usize,
    pub(crate) rows: usize,
    pub(crate) resolution: f64,
    /// The world's cell index of cell [0, 0].
    pub(crate) corner: [i64; 2],
}

impl Window {
    pub(crate) fn new(columns: usize, rows: usize, resolution: f64) -> Self {
        Self { columns, rows, resolution, corner: [0, 0] }.around([0.0, 0.0])
    }

    /// The window of the same size whose middle cell holds `position`.
    pub(crate) fn around(&self, position: [f64; 2]) -> Self {
        // The nudge keeps a position on a cell edge in one cell, however its coordinates were rounded.
        let corner =
            |position: f64, cells: usize| (position / self.resolution + 1e-6).floor() as i64 - cells as i64 / 2;
        Self { corner: [corner(position[0], self.columns), corner(position[1], self.rows)], ..*self }
    }

    /// The number of cells along x.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of cells along y.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn cells(&self) -> usize {
        self.columns * self.rows
    }

    /// One value a cell as `[y, x]`.
    pub(crate) fn view<'a>(&self, cells: &'a [f32]) -> ndarray::ArrayView2<'a, f32> {
        ndarray::ArrayView2::from_shape((self.rows, self.columns), cells).expect("one value a cell")
    }

    /// The edge of a cell, in m.
    pub fn resolution(&self) -> f64 {
        self.resolution
    }

    /// World x and y of the low corner of cell `[0, 0]`, in m.
    pub fn origin(&self) -> [f64; 2] {
        self.corner.map(|index| index as f64 * self.resolution)
    }

    /// The index `[row, column]` of the cell that holds the world point `[x, y]`, if the window covers it.
    pub fn cell_at(&self, point: [f64; 2]) -> Option<[usize; 2]> {
        let [x, y] = self.local(point).map(|metres| metres / self.resolution);
        let inside = (0.0..self.columns as f64).contains(&x) && (0.0..self.rows as f64).contains(&y);
        inside.then_some([y as usize, x as usize])
    }

    /// World x and y of the centre of the cell `[row, column]`, in m.
    pub fn centre_of(&self, [row, column]: [usize; 2]) -> [f64; 2] {
        let [x, y] = self.origin();
        [x + (column as f64 + 0.5) * self.resolution, y + (row as f64 + 0.5) * self.resolution]
    }

    /// A world point in m from the window's origin.
    pub(crate) fn local(&self, point: [f64; 2]) -> [f64; 2] {
        let [x, y] = self.origin();
        [point[0] - x, point[1] - y]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_keeps_cell_edges_on_multiples_of_the_resolution() {
        let window = Window::new(8, 4, 0.5).around([500_000.7, -0.2]);
        assert_eq!(window.origin(), [499_998.5, -1.5]);
        assert_eq!(window.cell_at([500_000.7, -0.2]), Some([2, 4]));
        assert_eq!(window.centre_of([2, 4]), [500_000.75, -0.25]);
        assert_eq!(window.cell_at([499_998.4, 0.0]), None);
        assert_eq!(window.cell_at([f64::NAN, 0.0]), None);
    }
}
