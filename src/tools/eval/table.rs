//! The results as lines of text. The widths are known beforehand, so a row can be printed as soon as it is measured.

use super::results::{Case, Variant, groups, means};
use super::{BoxedDrive, DriveCase, DriveMetric, Metric, Metrics, Subject};

/// A thing at rest is listed among the objects if more than this share of its cells is called moving.
const NOTABLY_FALSE: f64 = 0.01;
/// Fits `100.0%`.
const MIN_WIDTH: usize = 6;

/// The layout of the table.
pub struct Table {
    columns: Vec<&'static Metric>,
    scene_width: usize,
    variant_width: usize,
}

impl Table {
    /// A table with room for these names.
    pub fn new(columns: Vec<&'static Metric>, subjects: &[Subject], variants: &[Variant]) -> Self {
        let scene_width = subjects.iter().map(|subject| subject.name().chars().count()).fold("scene".len(), usize::max);
        let label_width = variants.iter().map(|variant| variant.label.chars().count()).max().unwrap_or(0);
        Self { columns, scene_width, variant_width: label_width + Case::WITH_RADAR.len() }
    }

    /// The first line.
    pub fn heading(&self) -> String {
        self.line(&self.names("scene", "variant"), |metric| metric.name.into())
    }

    /// The line of one case.
    pub fn row(&self, case: &Case) -> String {
        self.figures(&self.names(&case.scene, &case.label()), &case.metrics)
    }

    /// A line for each object of a case that moved or was taken to move.
    pub fn objects(&self, case: &Case) -> String {
        let objects = groups(case.runs.iter().flat_map(|run| &run.objects), |object| &object.name);
        let lines = objects.into_iter().filter_map(|(name, scores)| {
            let metrics = Metrics::mean(scores.iter().map(|score| &score.metrics));
            let is_notable = metrics.found_half.is_some() || metrics.false_half > Some(NOTABLY_FALSE);
            is_notable.then(|| self.figures(&format!("  {name}"), &metrics))
        });
        lines.collect()
    }

    /// A line for each variant that ran on several subjects, with the mean over them.
    pub fn means(&self, cases: &[Case]) -> String {
        means(cases).iter().map(|(label, metrics)| self.figures(&self.names("mean", label), metrics)).collect()
    }

    fn names(&self, scene: &str, variant: &str) -> String {
        format!("{scene:0$}  {variant}", self.scene_width)
    }

    fn figures(&self, names: &str, metrics: &Metrics) -> String {
        self.line(names, |metric| metric.text(metrics))
    }

    fn line(&self, names: &str, cell: impl Fn(&Metric) -> String) -> String {
        let names = names.replace(char::is_control, " ");
        let cells =
            self.columns.iter().map(|metric| format!(" {:>1$}", cell(metric), metric.name.len().max(MIN_WIDTH)));
        format!("{names:0$} {1}\n", self.scene_width + 2 + self.variant_width, cells.collect::<String>())
    }
}

/// The layout of the table of drives with boxes.
pub struct DriveTable {
    widths: [usize; 2],
}

impl DriveTable {
    /// A table with room for these names.
    pub fn new(drives: &[BoxedDrive], variants: &[Variant]) -> Self {
        let drive = drives.iter().map(|drive| drive.name.chars().count()).fold("drive".len(), usize::max);
        let variant = variants.iter().map(|variant| variant.label.chars().count()).fold("variant".len(), usize::max);
        Self { widths: [drive, variant] }
    }

    /// The first line.
    pub fn heading(&self) -> String {
        self.line("drive", "variant", |metric| metric.name.into())
    }

    /// The line of one case.
    pub fn row(&self, case: &DriveCase) -> String {
        self.line(&case.drive.replace(char::is_control, " "), &case.variant, |metric| metric.text(case))
    }

    fn line(&self, drive: &str, variant: &str, cell: impl Fn(&DriveMetric) -> String) -> String {
        let cells = DriveMetric::ALL.map(|metric| format!(" {:>1$}", cell(&metric), metric.name.len().max(MIN_WIDTH)));
        format!("{drive:0$}  {variant:1$} {2}\n", self.widths[0], self.widths[1], cells.concat())
    }
}
