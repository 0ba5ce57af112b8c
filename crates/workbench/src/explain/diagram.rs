//! A pipeline's graph as SVG.

use super::html::escape;
use super::{HopKind, PipelineView};

const WIDTH: i64 = 150;
const HEIGHT: i64 = 54;
const MARGIN: i64 = 16;
/// Hop draws small icons where we draw boxes.
const ZOOM: f64 = 1.45;
const LABEL_CHARACTERS: usize = 20;

/// Each box has `data-panel="{id}-{its place}"`.
pub fn draw(pipeline: &PipelineView, id: usize) -> String {
    let corners = place(pipeline);
    let centre = |at: usize| ((corners[at].0 + WIDTH / 2) as f64, (corners[at].1 + HEIGHT / 2) as f64);
    let mut svg = String::new();
    for &(from, to, kind) in pipeline.hops.iter().filter(|(from, to, _)| from != to) {
        let ((x1, y1), (x2, y2)) = (centre(from), centre(to));
        // The share of the line that lies within a box.
        let inside = ((WIDTH / 2 + 3) as f64 / (x2 - x1).abs()).min((HEIGHT / 2 + 3) as f64 / (y2 - y1).abs());
        let (dx, dy) = ((x2 - x1) * inside, (y2 - y1) * inside);
        let class = match kind {
            HopKind::Rows => "rows",
            HopKind::Errors => "errors",
            HopKind::Disabled => "disabled",
        };
        svg += &format!(
            r#"<line class="hop {class}" x1="{:.0}" y1="{:.0}" x2="{:.0}" y2="{:.0}" marker-end="url(#arrow)"/>"#,
            x1 + dx,
            y1 + dy,
            x2 - dx,
            y2 - dy
        );
    }
    for (at, (transform, (x, y))) in pipeline.transforms.iter().zip(&corners).enumerate() {
        let detail = match &transform.measured {
            Some(measured) => format!("{} rows, {:.2} s", measured.written, measured.busy.as_secs_f64()),
            None => transform.type_name.clone(),
        };
        let class = if transform.changes.is_empty() { "" } else { " injected" };
        svg += &format!(
            r#"<g class="node{class}" data-panel="{id}-{at}" tabindex="0" role="button" transform="translate({x},{y})">"#
        );
        svg +=
            &format!(r#"<title>{}</title><rect width="{WIDTH}" height="{HEIGHT}" rx="8"/>"#, escape(&transform.name));
        svg += &format!(
            r#"<text x="{0}" y="23">{1}</text><text class="detail" x="{0}" y="41">{2}</text></g>"#,
            WIDTH / 2,
            label(&transform.name),
            label(&detail)
        );
    }
    let extent = |side: fn(&(i64, i64)) -> i64| corners.iter().map(side).max().unwrap_or(0) + MARGIN;
    let (width, height) = (extent(|corner| corner.0 + WIDTH), extent(|corner| corner.1 + HEIGHT));
    format!(
        r#"<svg viewBox="0 0 {width} {height}" style="max-width:{width}px;min-width:{}px">{svg}</svg>"#,
        width * 2 / 3
    )
}

fn label(text: &str) -> String {
    match text.char_indices().nth(LABEL_CHARACTERS + 2) {
        Some(_) => escape(&text.chars().take(LABEL_CHARACTERS).chain(['…']).collect::<String>()),
        None => escape(text),
    }
}

/// As the author drew them, unless boxes would overlap; then in columns by distance from the sources.
fn place(pipeline: &PipelineView) -> Vec<(i64, i64)> {
    let zoomed = |(x, y): (i64, i64)| ((x as f64 * ZOOM) as i64, y);
    let drawn: Option<Vec<_>> = pipeline.transforms.iter().map(|transform| transform.position.map(zoomed)).collect();
    let apart = |left: &(i64, i64), right: &(i64, i64)| {
        (left.0 - right.0).abs() > WIDTH + 20 || (left.1 - right.1).abs() > HEIGHT + 12
    };
    let drawn = drawn.filter(|corners| {
        corners.iter().enumerate().all(|(at, corner)| corners[..at].iter().all(|other| apart(corner, other)))
    });
    let corners = drawn.unwrap_or_else(|| in_columns(pipeline));
    let least = |side: fn(&(i64, i64)) -> i64| corners.iter().map(side).min().unwrap_or(0) - MARGIN;
    let (left, top) = (least(|corner| corner.0), least(|corner| corner.1));
    corners.iter().map(|(x, y)| (x - left, y - top)).collect()
}

fn in_columns(pipeline: &PipelineView) -> Vec<(i64, i64)> {
    let mut columns = vec![0; pipeline.transforms.len()];
    // Bounded, since disabled hops may form a loop.
    for _ in 0..columns.len() {
        for (from, to, _) in &pipeline.hops {
            columns[*to] = columns[*to].max(columns[*from] + 1).min(columns.len() as i64);
        }
    }
    let corner = |(at, column): (usize, &i64)| {
        (column * (WIDTH + 44), columns[..at].iter().filter(|other| *other == column).count() as i64 * (HEIGHT + 24))
    };
    columns.iter().enumerate().map(corner).collect()
}
