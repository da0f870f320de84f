//! Airfleet under load: `airfleet serve` with its embedded broker, on a PostgreSQL with its default settings.

use std::collections::HashMap;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use airfleet_telemetry::{HOUR, Time};
use airfleet_tests::{Answer, Api, Broker, DEADLINE, System, now};
use serde::Deserialize;

use crate::sender::Sender;
use crate::workload::Tally;

/// A time in an hour that has ended and can be sealed, with `length` of such hours after it.
pub fn past(length: i64) -> Time {
    (now() - HOUR - length).floor(HOUR)
}

/// Runs `work` on each item in a thread of its own.
pub fn each<I: Send, T: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    let work = &work;
    scope(|threads| {
        let running: Vec<_> = items.into_iter().map(|item| threads.spawn(move || work(item))).collect();
        running.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

pub struct Airfleet {
    /// Asset `n` belongs to gateway `n % gateways.len()`.
    pub gateways: Vec<Sender>,
    pub api: Api,
    pub system: System,
}

impl Airfleet {
    pub fn start(gateways: usize, settings: &[(&str, &str)]) -> Self {
        let system =
            System::start(Broker::Embedded, &[settings, &[("AIRFLEET_REQUESTS_PER_SECOND", "1000000")]].concat());
        let api = system.admin("default");
        Self { gateways: (0..gateways).map(|_| Sender::connect(&api, system.mqtt_port)).collect(), api, system }
    }

    /// Publishes batch `n` from gateway `n % gateways.len()`, each with at most `window` unacknowledged.
    pub fn publish(&mut self, batches: &[Vec<u8>], window: usize) {
        let count = self.gateways.len();
        each(self.gateways.iter_mut().enumerate(), |(first, gateway)| {
            let hear =
                |gateway: &mut Sender| assert_eq!(gateway.ack(Instant::now() + DEADLINE).expect("an ack").rejected, 0);
            let mut waiting = 0;
            for batch in batches.iter().skip(first).step_by(count) {
                if waiting == window {
                    hear(gateway)
                } else {
                    waiting += 1
                }
                gateway.publish(batch);
            }
            (0..waiting).for_each(|_| hear(gateway));
        });
    }

    /// Waits until every asset's figures include all of its samples. With `hurry`, none is left to wait for its turn.
    pub fn catch_up(&self, hurry: bool) {
        let stale =
            "SELECT asset_id FROM asset_latest l JOIN asset_figures f USING (asset_id) WHERE l.revision <> f.revision";
        if hurry {
            self.system.sql(&format!("UPDATE asset_latest SET refresh_at = '-infinity' WHERE asset_id IN ({stale} ORDER BY 1 FOR UPDATE OF l)"));
        }
        while let left @ 1.. = self.system.sql(&format!("SELECT count(*) FROM ({stale}) stale")).parse::<u64>().unwrap()
        {
            sleep(Duration::from_millis(200 + left / 10));
        }
    }

    /// Every value of these assets, through the API.
    pub fn read_back(&self, assets: &[String]) -> Tally {
        #[derive(Deserialize)]
        struct Page<'a> {
            #[serde(borrow)]
            items: Vec<Sample<'a>>,
            next: Option<String>,
        }
        #[derive(Deserialize)]
        struct Sample<'a> {
            #[serde(borrow)]
            values: HashMap<&'a str, f64>,
        }

        let api = &self.api;
        let read = |asset: &String| {
            let (mut tally, mut cursor) = (Tally::default(), Some(String::new()));
            while let Some(after) = cursor {
                let text = Answer::to(api.request("GET", &format!("/assets/{asset}/samples?limit=10000{after}"))).text;
                let page: Page = serde_json::from_str(&text).unwrap();
                page.items.iter().flat_map(|sample| sample.values.values()).for_each(|value| tally.add(*value));
                cursor = page.next.map(|next| format!("&cursor={next}"));
            }
            tally
        };
        each(assets.chunks(assets.len().div_ceil(3)), |assets| assets.iter().map(read).sum::<Tally>()).into_iter().sum()
    }
}
