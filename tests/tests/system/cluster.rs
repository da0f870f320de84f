//! Several processes of each role, sharing Mosquitto and one database.

use fastrand::Rng;

use crate::figures::{derived, unruly_history};
use crate::prelude::*;

const ASSETS: u64 = 8;

/// Starts one more process of a role, and gives its address too.
fn join(system: &System, role: &str) -> (Process, String) {
    let (mut command, listen) = (system.command(&[role]), format!("127.0.0.1:{}", free_port()));
    command.env("AIRFLEET_LISTEN", &listen);
    let (process, base) = (Process::start(command), format!("http://{listen}"));
    until("a process to be ready", || http().get(format!("{base}/readyz")).send().is_ok_and(|it| it.status() == 200));
    (process, base)
}

#[test]
fn several_processes_share_the_work_and_give_the_answers_of_one() {
    let (alone, system) = (Organization::new(), System::start(Broker::Mosquitto, &[]));
    let admin = system.admin(&unique("org"));
    let [workers, apis, _jobs] = ["ingest", "api", "jobs"].map(|role| [join(&system, role), join(&system, role)]);
    let (to_one, to_many) = (alone.gateway_in("Asia/Kolkata"), system.gateway(&admin, "Asia/Kolkata"));

    let history = |seed| (format!("AC-{seed}"), unruly_history(&mut Rng::with_seed(seed), 3));
    let histories: Vec<(String, Vec<Value>)> = (0..ASSETS).map(history).collect();
    let mut parts: Vec<(&String, &[Value])> = Vec::new();
    for (asset, samples) in &histories {
        // One asset at a time, so that each is refreshed by itself.
        to_one.send(asset, samples);
        alone.get(&format!("/assets/{asset}"));
        parts.extend(samples.chunks(50).chain(samples.chunks(170)).map(|samples| (asset, samples)));
    }
    Rng::with_seed(1).shuffle(&mut parts);
    for at_once in parts.chunks(24) {
        for (asset, samples) in at_once {
            let batch = json!({"id": "part", "assets": [{"asset": asset, "samples": samples}]});
            to_many.mqtt.publish(&to_many.topic("telemetry"), batch.to_string());
        }
        at_once.iter().for_each(|_| assert_eq!(to_many.mqtt.message(DEADLINE).unwrap()["rejected"], 0));
    }
    for (_, base) in &workers {
        assert!(metric(base, r#"airfleet_ingest_messages_total{outcome="acknowledged"}"#) > 0.0);
    }

    // The fleet's lists refresh nothing themselves, so these are the background's work, many assets at a time.
    let (from, to) = (now() - 4 * DAY, now());
    let usage = format!("/fleet/usage?from={from}&to={to}");
    until("the refreshes", || admin.items(&usage) == alone.items(&usage));
    for ((asset, _), (_, base)) in histories.iter().zip(apis.iter().cycle()) {
        let api = Api { base: base.clone(), ..admin.clone() };
        let [mut many, mut one] = [&api, &alone].map(|api| derived(api, asset, from, to));
        for figures in [&mut many, &mut one] {
            let items = figures.as_object_mut().unwrap().values_mut().filter_map(Value::as_array_mut).flatten();
            items.for_each(|item| _ = item.as_object_mut().unwrap().remove("site"));
        }
        assert_eq!(many, one, "{asset}");
    }
}

/// Citus would send its workers the whole file in place of that one statement.
#[test]
fn no_migration_indexes_a_sharded_table_outside_a_do_block() {
    let sharded = ["blocks", "chunks", "checkpoints", "signal_days", "usage_days", "usage_fills"];
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../migrations")).unwrap();
    let sql: String = files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let indexes = sql.lines().filter(|line| line.starts_with("CREATE") && line.contains(" INDEX "));
    let tables: Vec<&str> = indexes.filter_map(|line| between(line, " ON ", " ")).collect();
    assert!(tables.contains(&"events") && !tables.iter().any(|table| sharded.contains(table)), "{tables:?}");
}
