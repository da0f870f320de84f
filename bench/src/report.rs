//! Prints results.

use std::fmt::Display;
use std::time::Instant;

pub fn heading(text: impl Display) {
    println!("\n{text}");
}

pub fn line(what: &str, figure: impl Display) {
    println!("  {what:<66}{figure}");
}

/// The value that this share of them are at or below.
pub fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() as f64 * share).ceil() as usize).max(1) - 1]
}

/// The median, and the range around it.
pub fn spread(values: &[f64]) -> String {
    let [least, median, most] = [0.0, 0.5, 1.0].map(|share| quantile(values, share));
    format!("{median:.2} ({least:.2} to {most:.2})")
}

/// Round by round.
pub fn ratios(ours: &[f64], theirs: &[f64]) -> String {
    spread(&ours.iter().zip(theirs).map(|(ours, theirs)| ours / theirs).collect::<Vec<_>>())
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}
