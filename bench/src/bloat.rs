//! Disk use under a load that never stops, with nothing but autovacuum to reclaim space.
//!
//! Time runs 360 times too fast for the machines and not for autovacuum, so this is far harsher than real life.

use std::thread::sleep;
use std::time::{Duration, Instant};

use airfleet_telemetry::MINUTE;

use crate::load::{Airfleet, past};
use crate::report::{heading, line};
use crate::workload::Machine;

const ASSETS: usize = 50;
const EACH_SECOND: i64 = 6 * MINUTE;

pub fn run(minutes: i64) {
    heading(format!("Continuous load: {ASSETS} assets, six minutes' samples each second, for {minutes} minutes (MB)"));
    let (mut airfleet, mut fleet) =
        (Airfleet::start(10, &[]), Machine::fleet(ASSETS, past(minutes * 60 * EACH_SECOND)));
    let (began, mut sizes) = (Instant::now(), Vec::new());
    for second in 1..=minutes as u64 * 60 {
        airfleet.publish(&fleet.iter_mut().map(|machine| machine.run(EACH_SECOND).batch(0)).collect::<Vec<_>>(), 40);
        sleep(Duration::from_secs(second).saturating_sub(began.elapsed()));
        if second % 60 == 0 {
            sizes.push(megabytes(&airfleet));
        }
    }
    let (history, working): (Vec<String>, Vec<String>) = sizes.into_iter().unzip();
    line("the tables of history, after each minute", history.join(" "));
    line("all other tables, after each minute", working.join(" "));
    airfleet.catch_up(true);
    airfleet.system.sql("VACUUM FULL");
    let (history, working) = megabytes(&airfleet);
    line("the two, with all space reclaimed", format!("{history} and {working}"));
}

fn megabytes(airfleet: &Airfleet) -> (String, String) {
    let sizes = airfleet.system.sql(
        "SELECT round(sum(pg_total_relation_size(oid)) / 1e6, 1) FROM pg_class
         WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace
         GROUP BY relname IN ('blocks', 'signal_days', 'usage_days') ORDER BY relname IN ('blocks', 'signal_days', 'usage_days')",
    );
    let (working, history) = sizes.split_once('\n').unwrap();
    (history.to_owned(), working.to_owned())
}
