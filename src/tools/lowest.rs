//! A rough ground that owes nothing to the filter: the lowest return nearby.

/// The lowest z in each square metre around the origin. Points beyond the edge count for the squares along it.
pub(crate) struct Lowest {
    reach: usize,
    squares: Vec<f64>,
}

impl Lowest {
    /// Covers `reach` metres to each side.
    pub fn of(reach: usize, points: impl Iterator<Item = [f64; 3]>) -> Self {
        let mut lowest = Self { reach, squares: vec![f64::INFINITY; 4 * reach * reach] };
        for point in points {
            let [column, row] = lowest.square(point);
            let z = &mut lowest.squares[row * 2 * reach + column];
            *z = z.min(point[2]);
        }
        lowest
    }

    fn square(&self, [x, y, _]: [f64; 3]) -> [usize; 2] {
        [x, y].map(|metres| ((metres + self.reach as f64) as usize).min(2 * self.reach - 1))
    }

    /// The lowest z in the 3 x 3 squares around a point; infinite if they are empty.
    pub fn around(&self, point: [f64; 3]) -> f64 {
        let side = 2 * self.reach;
        let [columns, rows] = self.square(point).map(|index| index.saturating_sub(1)..(index + 2).min(side));
        rows.flat_map(|row| &self.squares[row * side..][columns.clone()]).fold(f64::INFINITY, |a, &b| a.min(b))
    }
}
