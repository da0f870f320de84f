//! Backtests the forecast against a straight line through the last 30 days, on simulated fleets.
//!
//! `cargo bench -p airfleet-analytics --bench forecast` prints the tables of docs/forecasts.md. Add `-- --tuning`
//! while working on the estimator: that uses other seeds, so the published ones stay unseen.

mod fleets;
mod trial;

use std::hint::black_box;
use std::time::Instant;

use airfleet_analytics::forecast::Forecast;
use fastrand::Rng;

use fleets::KINDS;
use trial::{HORIZONS, Trial, ZONE};

const MACHINES: usize = 2000;
const TUNING_SEED: u64 = 1;
const SCORING_SEED: u64 = 1001;

fn main() {
    let seed = if std::env::args().any(|argument| argument == "--tuning") { TUNING_SEED } else { SCORING_SEED };
    let fleets: Vec<Vec<Trial>> = (seed..)
        .map(Rng::with_seed)
        .zip(&KINDS)
        .map(|(mut rng, kind)| (0..MACHINES).map(|_| Trial::new(kind, &mut rng)).collect())
        .collect();

    println!("| fleet | days ahead | line's error | our error | change | range holds | range width |");
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (horizon, days) in HORIZONS.into_iter().enumerate() {
        for (kind, fleet) in KINDS.iter().zip(&fleets) {
            println!("| {} | {days} | {} |", kind.name, Score::of(fleet, horizon));
        }
        println!("| **all** | {days} | {} |", Score::of(fleets.iter().flatten(), horizon));
    }
    let machines = KINDS.len() * MACHINES;
    let idle = machines - Score::of(fleets.iter().flatten(), 0).machines;
    println!("\n{idle} of {machines} machines were idle, had no date and are left out.");
    println!("A fit and five services take {:.0} µs.", microseconds_each(fleets.iter().flatten()));
}

/// Sums over machines, in days.
#[derive(Default)]
struct Score {
    machines: usize,
    line_error: i32,
    error: i32,
    held: i32,
    width: i32,
}

impl Score {
    fn of<'a>(trials: impl IntoIterator<Item = &'a Trial>, horizon: usize) -> Self {
        let mut score = Self::default();
        for trial in trials {
            let service = &trial.services[horizon];
            let forecast = Forecast::fit(&trial.history(), trial.now).expect("every machine has weeks of history");
            let Some(line) = trial.straight_line(service).filter(|_| forecast.hours_per_day() > 0.0) else { continue };
            let dates = forecast.run_out(service.remaining_hours, trial.now, &ZONE);
            let [earliest, due, latest] = dates
                .map_or([None; 3], |dates| [Some(dates.earliest), Some(dates.due), dates.latest])
                .map(|date| trial.days_until(date.unwrap_or(jiff::civil::Date::MAX)));
            score.machines += 1;
            score.line_error += (line - service.truth).abs();
            score.error += (due - service.truth).abs();
            score.held += i32::from((earliest..=latest).contains(&service.truth));
            score.width += latest - earliest;
        }
        score
    }
}

impl std::fmt::Display for Score {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [line, ours, held, width] =
            [self.line_error, self.error, self.held, self.width].map(|sum| f64::from(sum) / self.machines as f64);
        write!(f, "{line:.2} | {ours:.2} | {:+.0}% | {:.0}% | {width:.1}", 100.0 * (ours / line - 1.0), 100.0 * held)
    }
}

fn microseconds_each<'a>(trials: impl Iterator<Item = &'a Trial>) -> f64 {
    let (started, mut count) = (Instant::now(), 0);
    for trial in trials {
        let forecast = Forecast::fit(&trial.history(), trial.now).expect("every machine has weeks of history");
        for remaining_hours in [100.0, 500.0, 1000.0, 2000.0, 4000.0] {
            black_box(forecast.run_out(remaining_hours, trial.now, &ZONE));
        }
        count += 1;
    }
    started.elapsed().as_secs_f64() * 1e6 / f64::from(count)
}
