//! Bytes on disk for each value, once sealed.

use std::path::Path;

use airfleet_telemetry::{DAY, HOUR};

use crate::ingest::parts;
use crate::load::{Airfleet, past};
use crate::peers::VictoriaMetrics;
use crate::report::{heading, line};
use crate::workload::{Part, STEP, Tally, asset_key};

pub fn run(days: i64, csv: Option<&Path>) {
    heading(format!("Disk: 100 assets, {days} days (bytes a value)"));
    compare(100, parts(100, days * DAY, HOUR));
    if let Some(file) = csv {
        heading(format!("Disk: {}, as each of 100 assets (bytes a value)", file.file_name().unwrap().display()));
        let log = Part::from_csv(file, past(2 * DAY));
        let hours = log.samples.chunks((HOUR / STEP) as usize);
        let copy = |number, samples: &[_]| Part {
            asset: asset_key(number),
            signals: log.signals.clone(),
            samples: samples.to_vec(),
        };
        compare(100, hours.flat_map(|samples| (0..100).map(move |number| copy(number, samples))));
    }
}

/// Each hour is sent and sealed before the next, as in real life.
fn compare(assets: usize, mut parts: impl Iterator<Item = Part>) {
    let (mut airfleet, victoria, mut tally) = (Airfleet::start(10, &[]), VictoriaMetrics::start(), Tally::default());
    let size = |airfleet: &Airfleet| {
        airfleet.system.sql("SELECT pg_database_size(current_database())").parse::<f64>().unwrap()
    };
    let empty = size(&airfleet);
    while let hour @ [_, ..] = &*parts.by_ref().take(assets).collect::<Vec<_>>() {
        hour.iter().for_each(|part| tally.add_part(part));
        airfleet.publish(&hour.iter().enumerate().map(|(id, part)| part.batch(id)).collect::<Vec<_>>(), 4);
        airfleet.catch_up(true);
        // Autovacuum would have come by many times in a real hour.
        airfleet.system.sql("VACUUM");
        victoria.import(&hour.iter().map(VictoriaMetrics::body).collect::<Vec<_>>());
    }
    assert_eq!(airfleet.read_back(&(0..assets).map(asset_key).collect::<Vec<_>>()), tally);
    victoria.check(tally);

    let values = tally.count as f64;
    let row = |what, ours: f64, theirs: u64| {
        let (ours, theirs) = (ours / values, theirs as f64 / values);
        line(what, format!("{ours:.3} against {theirs:.3}: ratio {:.2}", ours / theirs));
    };
    row("growth of the database, as it stands", size(&airfleet) - empty, victoria.bytes());
    airfleet.system.sql("VACUUM FULL");
    victoria.merge();
    let tables = "SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace";
    row(
        "every table and index, space reclaimed (target 1)",
        airfleet.system.sql(tables).parse().unwrap(),
        victoria.bytes(),
    );
    line("an empty database, before any asset", format!("{:.1} MB", empty / 1e6));
    let largest = format!(
        "SELECT string_agg(format('%s %s', relname, round(bytes / {values}.0, 3)), ', ') FROM (
             SELECT relname, pg_total_relation_size(oid) AS bytes FROM pg_class
             WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace ORDER BY 2 DESC LIMIT 4) largest"
    );
    line("largest tables", airfleet.system.sql(&largest));
}
