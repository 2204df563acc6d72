//! The results as one HTML page that needs no other file.

use super::plot::{Axis, Line, colour, svg};
use super::results::{Case, groups, means};
use super::velocity::NEES_BOUND;
use super::{DriveCase, DriveMetric, Metric, Metrics, Sample};
use crate::tools::sim::plane::{minus, norm};
use anyhow::Result;
use plotters::style::{BLACK, RGBColor};
use std::fmt::Write;

/// The most objects of a scene that get plots.
const MAX_PLOTTED: usize = 12;
const TIME: Axis = Axis::Linear("time (s)");

/// The whole page.
pub fn html(cases: &[Case]) -> Result<String> {
    html_with_drives(cases, &[])
}

/// The whole page, with a table of drives with boxes.
pub fn html_with_drives(cases: &[Case], drives: &[DriveCase]) -> Result<String> {
    let mut page = String::from("<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n");
    writeln!(page, "<title>dogm evaluation</title><style>{}</style></head><body>", include_str!("report.css"))?;
    writeln!(page, "<h1>dogm {} evaluation</h1>", env!("CARGO_PKG_VERSION"))?;
    if !drives.is_empty() {
        drive_table(&mut page, drives)?;
    }
    if drives.is_empty() || !cases.is_empty() {
        scenes(&mut page, cases)?;
    }
    Ok(page + "</body></html>\n")
}

fn drive_table(page: &mut String, drives: &[DriveCase]) -> Result<()> {
    let headings = DriveMetric::ALL.map(|metric| format!("<th>{}</th>", metric.name)).concat();
    writeln!(
        page,
        "<div class=\"scroll\"><table><thead><tr><th>drive</th><th>variant</th>{headings}</tr></thead><tbody>"
    )?;
    for case in drives {
        let cells = DriveMetric::ALL.map(|metric| format!("<td>{}</td>", metric.text(case))).concat();
        writeln!(page, "<tr><td>{}</td><td>{}</td>{cells}</tr>", escape(&case.drive), escape(&case.variant))?;
    }
    let meanings = DriveMetric::ALL.map(|metric| format!("<dt>{}</dt><dd>{}</dd>", metric.name, metric.meaning));
    Ok(writeln!(page, "</tbody></table></div><dl>{}</dl>", meanings.concat())?)
}

fn scenes(page: &mut String, cases: &[Case]) -> Result<()> {
    if let Some(runs) = cases.first().map(|case| &case.runs).filter(|runs| !runs.is_empty()) {
        let (seeds, backend) = (runs.len(), escape(&runs[0].backend));
        writeln!(page, "<p>Seeds: {seeds}. Figures are their mean; plots show the first. Back end: {backend}.</p>")?;
    }
    table(page, cases)?;
    for (name, group) in groups(cases, |case| &case.scene) {
        writeln!(page, "<h2>{}</h2><p>{}</p>", escape(name), escape(&group[0].description))?;
        scene(page, &group)?;
    }
    *page += "<h2>Metrics</h2><dl>\n";
    for metric in Metric::ALL {
        writeln!(page, "<dt>{}</dt><dd>{}</dd>", metric.name, escape(&metric.meaning.replace('`', "")))?;
    }
    *page += "</dl>";
    Ok(())
}

fn table(page: &mut String, cases: &[Case]) -> Result<()> {
    *page += "<div class=\"scroll\"><table><thead><tr><th>scene</th><th>variant</th>";
    for metric in Metric::ALL {
        write!(page, "<th title=\"{}\">{}</th>", escape(metric.meaning), metric.name)?;
    }
    *page += "</tr></thead><tbody>\n";
    let mut row = |scene: &str, label: &str, metrics: &Metrics| {
        let cells = Metric::ALL.iter().map(|metric| format!("<td>{}</td>", metric.text(metrics)));
        writeln!(page, "<tr><td>{}</td><td>{}</td>{}</tr>", escape(scene), escape(label), cells.collect::<String>())
    };
    cases.iter().try_for_each(|case| row(&case.scene, &case.label(), &case.metrics))?;
    means(cases).iter().try_for_each(|(label, metrics)| row("mean", label, metrics))?;
    *page += "</tbody></table></div>\n";
    Ok(())
}

fn scene(page: &mut String, cases: &[&Case]) -> Result<()> {
    *page += "<p class=\"legend\">";
    let labels = cases.iter().enumerate().map(|(index, case)| (colour(index), case.label()));
    for (RGBColor(red, green, blue), label) in labels.chain([(BLACK, "truth, or the 95% bound".into())]) {
        write!(page, "<span><i style=\"background:rgb({red},{green},{blue})\"></i>{}</span> ", escape(&label))?;
    }
    let runs = || cases.iter().enumerate().filter_map(|(index, case)| Some((colour(index), case.runs.first()?)));
    let curves = runs().map(|(colour, run)| Line {
        colour,
        points: run.roc.iter().map(|[rate, found]| ((100.0 * rate).log10(), Some(100.0 * found))).collect(),
    });
    let (x, y) = (Axis::Decades("static cells called moving (%)"), Axis::Linear("moving cells found (%)"));
    writeln!(page, "</p><h3>Moving against static</h3>{}", svg(x, y, &curves.collect::<Vec<_>>())?)?;

    let objects = runs().flat_map(|(colour, run)| run.objects.iter().map(move |object| (colour, object)));
    let movers = groups(objects.filter(|(_, object)| object.moving_cells > 0), |(_, object)| &object.name);
    for (name, scores) in movers.iter().take(MAX_PLOTTED) {
        let series: Vec<_> = scores.iter().map(|&(colour, object)| (colour, &object.series[..])).collect();
        writeln!(page, "<h3>{}</h3>{}", escape(name), object(&series)?)?;
    }
    if movers.len() > MAX_PLOTTED {
        writeln!(page, "<p>The series of {} more objects are in the JSON file.</p>", movers.len() - MAX_PLOTTED)?;
    }
    Ok(())
}

/// The speed, velocity error and NEES of one object in each case.
fn object(cases: &[(RGBColor, &[Sample])]) -> Result<String> {
    type Value = fn(&Sample) -> Option<f64>;
    let line = |colour, series: &[Sample], value: Value| Line {
        colour,
        points: series.iter().map(|sample| (sample.time, value(sample))).collect(),
    };
    let plot = |axis, estimate: Value, reference: Value| {
        let estimates = cases.iter().map(|&(colour, series)| line(colour, series, estimate));
        svg(TIME, axis, &[line(BLACK, cases[0].1, reference)].into_iter().chain(estimates).collect::<Vec<_>>())
    };
    let speed = plot(Axis::Linear("speed (m/s)"), |s| s.velocity.map(norm), |s| Some(norm(s.true_velocity)))?;
    let error: Value = |sample| Some(norm(minus(sample.velocity.filter(|_| sample.counts)?, sample.true_velocity)));
    let error = plot(Axis::Linear("velocity error (m/s)"), error, |_| Some(0.0))?;
    let nees =
        plot(Axis::Decades("NEES"), |s| Some(s.nees?.clamp(0.01, 1000.0).log10()), |_| Some(NEES_BOUND.log10()))?;
    Ok(speed + &error + &nees)
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
