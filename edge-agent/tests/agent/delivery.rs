//! Every sample that reaches the spool is delivered, with a time that never changes, or its loss is reported.

use std::collections::BTreeSet;
use std::fs::File;

use airfleet_simulator::{Line, Model, Protocol, Unit};
use airfleet_telemetry::{Batch, DAY, MINUTE, Status, Time};

use crate::support::{Answer, BINARY, FAST, PATIENT, Site, eventually, serve, still};

const RARELY: &str = "poll_interval = \"20ms\"\npublish_interval = \"10min\"\n";

fn site(settings: &str) -> (Unit, Line, Site) {
    let unit = still(Model::Dk30, 230);
    let (line, config) = serve(Protocol::ModbusTcp, std::slice::from_ref(&unit), PATIENT);
    (unit, line, Site::new(settings, &config))
}

/// Each poll reads the first register once.
fn polls(unit: &Unit) -> usize {
    unit.requests().iter().filter(|request| request.address == 0).count()
}

fn wait_for_polls(unit: &Unit, more: usize) {
    let before = polls(unit);
    eventually("more polls are made", || (polls(unit) >= before + more).then_some(()));
}

fn times(batch: &Batch) -> BTreeSet<Time> {
    batch.assets.iter().flat_map(|entry| &entry.samples).map(|sample| sample.time).collect()
}

fn full_batches(site: &Site, count: usize) -> Vec<BTreeSet<Time>> {
    eventually("batches with samples have arrived", || {
        let batches: Vec<_> = site.ingest.heard().batches.iter().map(times).filter(|times| !times.is_empty()).collect();
        (batches.len() >= count).then_some(batches)
    })
}

#[track_caller]
fn wait_until_stored(site: &Site, times: &BTreeSet<Time>) {
    let stored = || site.ingest.samples("U230").iter().map(|sample| sample.time).collect();
    eventually("the same times are stored", || times.is_subset(&stored()).then_some(()));
}

#[test]
fn sigterm_delivers_the_work_in_hand_and_says_goodbye() {
    let (unit, _line, site) = site(RARELY);
    let agent = site.gateway.run();
    site.ingest.next("U230", |_| true);
    wait_for_polls(&unit, 10);
    assert!(agent.terminate());
    let farewell = site.ingest.status(|status| !status.online);
    assert_eq!(farewell.devices[0].polls as usize, polls(&unit));
    eventually("every poll has its sample", || (site.ingest.samples("U230").len() == polls(&unit)).then_some(()));
}

#[test]
fn a_killed_agent_leaves_its_will_and_sends_again_what_had_no_ack() {
    let (unit, _line, site) = site(FAST);
    site.ingest.heard().answer = Answer::OnlyTheTime;
    let agent = site.gateway.run();
    site.ingest.status(|status| status.online);
    wait_for_polls(&unit, 10);
    let published = full_batches(&site, 1).remove(0);
    drop(agent);
    assert_eq!(site.ingest.status(|status| !status.online), Status::default());

    site.ingest.heard().answer = Answer::Ack;
    let _agent = site.gateway.run();
    wait_until_stored(&site, &published);
}

#[test]
fn everything_arrives_after_the_broker_drops_messages_and_restarts_with_no_memory() {
    let (unit, _line, mut site) = site(FAST);
    let agent = site.gateway.run();
    site.ingest.next("U230", |_| true);
    site.ingest.heard().answer = Answer::Nothing;
    site.gateway.wait_for_log("the broker answers but ingest does not");
    site.broker.kill();
    site.gateway.wait_for_log("samples wait in the spool");
    wait_for_polls(&unit, 10);
    site.ingest.heard().answer = Answer::Ack;
    site.broker.restart();
    site.ingest.next("U230", |_| true);
    let before_the_stop = polls(&unit);
    eventually("the backlog is in", || (site.ingest.samples("U230").len() >= before_the_stop).then_some(()));
    assert!(agent.terminate());
    eventually("every poll has its sample", || (site.ingest.samples("U230").len() == polls(&unit)).then_some(()));
}

#[test]
fn after_an_outage_the_present_goes_first_and_the_backlog_follows_one_message_at_a_time() {
    let units: Vec<_> = (1..=20).map(|address| still(Model::Dkm046, address)).collect();
    let (line, config) = serve(Protocol::ModbusTcp, &units, PATIENT);
    let mut site = Site::new(RARELY, &config);
    site.broker.kill();
    let agent = site.gateway.run();
    eventually("there is a backlog", || (line.traffic().requests > 1200).then_some(()));
    assert!(agent.terminate());
    units.iter().for_each(Unit::switch_off);
    site.broker.restart();
    site.ingest.heard().answer = Answer::OnlyTheTime;

    let _agent = site.gateway.run();
    let unanswered = full_batches(&site, 2);
    assert_eq!(unanswered[0], unanswered[1], "with no ack, nothing more is sent than the same again");
    site.ingest.heard().answer = Answer::Ack;
    let polls = |unit: &Unit| unit.requests().iter().filter(|request| request.address == 20480).count();
    eventually("the backlog is in", || {
        units.iter().all(|unit| site.ingest.samples(&format!("U{}", unit.address())).len() == polls(unit)).then_some(())
    });
    let mut batches = full_batches(&site, 1);
    batches.dedup();
    assert!(batches.len() >= 5 && batches[1..].iter().all(|backlog| backlog.last() <= batches[0].last()));
    assert!(batches[1..].is_sorted_by_key(|backlog| backlog.first().map(|time| time.floor(MINUTE))));
}

#[test]
fn a_new_shutdown_goes_out_at_once_and_a_warning_waits() {
    let (unit, _line, site) = site(RARELY);
    let _agent = site.gateway.run();
    site.ingest.next("U230", |_| true);
    wait_for_polls(&unit, 20);
    let has = |code: &'static str| {
        move |sample: &airfleet_telemetry::Sample| sample.faults.iter().flatten().any(|f| f.code == code)
    };
    unit.raise("AL5").unwrap();
    wait_for_polls(&unit, 10);
    assert!(!site.ingest.samples("U230").iter().any(has("AL5")));
    unit.raise("AL4").unwrap();
    eventually("the shutdown has arrived", || site.ingest.samples("U230").iter().any(has("AL4")).then_some(()));
}

#[test]
fn a_batch_that_the_server_sets_aside_is_not_sent_again() {
    let (_, _line, site) = site(FAST);
    site.ingest.heard().answer = Answer::RefuseOne;
    let _agent = site.gateway.run();
    site.gateway.wait_for_log("set a whole batch aside");
    let refused = full_batches(&site, 1).remove(0);
    site.ingest.next("U230", |_| true);
    let later = site.ingest.next("U230", |_| true);
    assert!(later.iter().all(|sample| !refused.contains(&sample.time)));
}

#[test]
fn a_gateway_that_boots_two_weeks_ago_publishes_only_the_servers_time_and_reports_its_clock() {
    let (unit, _line, site) = site(FAST);
    site.ingest.heard().answer = Answer::Nothing;
    site.ingest.heard().ahead = 14 * DAY;
    let start = site.ingest.now();
    let agent = site.gateway.run();
    wait_for_polls(&unit, 5);
    eventually("the agent has asked the time", || site.ingest.heard().batches.first().map(drop));
    assert!(agent.terminate());
    assert!(site.ingest.heard().batches.iter().all(|batch| batch.assets.is_empty()));

    site.ingest.heard().answer = Answer::OnlyTheTime;
    let agent = site.gateway.run();
    let published = full_batches(&site, 1).remove(0);
    assert!(
        published.len() >= 5
            && published.iter().all(|&time| time > start - MINUTE && time < site.ingest.now() + MINUTE)
    );
    let status = site.ingest.status(|status| status.clock_offset_ms.is_some());
    assert!((status.clock_offset_ms.unwrap() + 14 * DAY).abs() < MINUTE);
    drop(agent);

    // However the server's clock moves now, what was published keeps its times.
    site.ingest.heard().ahead = 15 * DAY;
    site.ingest.heard().answer = Answer::Ack;
    let _agent = site.gateway.run();
    wait_until_stored(&site, &published);
}

#[test]
fn after_a_cut_spool_the_agent_starts_sends_what_is_intact_and_reports_the_rest() {
    let (unit, _line, site) = site(FAST);
    site.ingest.heard().answer = Answer::Nothing;
    let agent = site.gateway.run();
    wait_for_polls(&unit, 20);
    assert!(agent.terminate());
    let log = File::options().write(true).open(site.gateway.path("spool/spool.sqlite-wal")).unwrap();
    log.set_len(log.metadata().unwrap().len() * 2 / 3).unwrap();

    site.ingest.heard().answer = Answer::Ack;
    let agent = site.gateway.run();
    let spool =
        site.ingest.status(|status| status.spool.as_ref().is_some_and(|spool| spool.repairs == 1)).spool.unwrap();
    site.ingest.next("U230", |_| true);
    assert!(agent.terminate());
    assert!(spool.damaged_samples > 0);
    let is_all_accounted_for = || site.ingest.samples("U230").len() + spool.damaged_samples as usize == polls(&unit);
    eventually("every poll is stored or counted", || is_all_accounted_for().then_some(()));
}

#[test]
fn polling_and_delivery_go_on_when_no_file_can_grow() {
    let (unit, _line, site) = site(FAST);
    let agent = site.gateway.spawn(site.gateway.command("sh").args(["-c", "ulimit -f 128; exec \"$0\" run", BINARY]));
    site.ingest.status(|status| status.spool.as_ref().is_some_and(|spool| spool.error.is_some()));
    wait_for_polls(&unit, 20);
    assert!(agent.terminate());
    eventually("every poll has its sample", || (site.ingest.samples("U230").len() == polls(&unit)).then_some(()));
}
