//! Subscriptions, and what a digest says.

use super::*;

#[test]
fn a_digest_shows_its_sites_services_faults_and_hours_with_names_as_text() {
    let (it, start) = (Office::new(), (now() - 5 * HOUR).floor(MINUTE));
    let shift = minutes(start, 4 * HOUR + MINUTE, |at| {
        sample(at, if at < start + 3 * HOUR { "loaded" } else { "unloaded" }, json!({}))
    });
    for (gateway, asset) in [(&it.gateway, "AC-BUSY"), (&it.gateway, "AC-RETIRED"), (&it.another_gateway(), "AC-AWAY")]
    {
        gateway.send(asset, &shift);
        gateway.send(asset, &[counting(now() - MINUTE, -5.0), faulted(now(), &["AL4"])]);
    }
    it.gateway.send("AC-SOON", &[counting(now(), 42.0)]);
    it.patch("/assets/AC-RETIRED", json!({"retired": true}));
    it.patch("/assets/AC-BUSY", json!({"name": "<b>Großer</b> & Co"}));
    it.wait_until_none(&[UNCHECKED]);

    let path = it.subscribe("service_digest", json!({"sites": [it.gateway.site], "time_zone": "Asia/Kathmandu"}));
    let preview = it.get(&format!("{path}/preview"));
    assert_eq!(it.items("/deliveries").len(), 0);
    it.api.post(&format!("{path}/send"), Value::Null);
    assert_eq!(it.subjects(), ["Service digest: 1 overdue, 1 due soon, 1 active fault"]);

    let mail = it.mails().remove(0);
    let link = format!("{PUBLIC_URL}/assets/AC-BUSY");
    for body in [&mail["text"], &mail["html"], &preview["text"], &preview["html"]].map(text) {
        let said = [
            "2 assets at",
            "+0545",
            "5 h over",
            "42 h left",
            "Shutdown AL4",
            "1 asset ran: 4 h, load ratio 75%",
            &link,
        ];
        assert!(said.iter().all(|words| body.contains(words)), "{body}");
        assert!(!body.contains("AC-RETIRED") && !body.contains("AC-AWAY"), "{body}");
    }
    assert!(text(&mail["text"]).contains("AC-BUSY (<b>Großer</b> & Co)") && !text(&mail["html"]).contains("<b>"));
}

#[test]
fn missed_runs_two_workers_and_a_twin_subscription_make_one_digest() {
    let it = Office::new();
    let _second = Process::start(it.post.system.command(&["jobs"]));
    let new_year = json!({"schedule": "0 7 1 1 *", "time_zone": "Europe/Berlin"});
    let [path, _] = [(); 2].map(|()| it.subscribe("service_digest", new_year.clone()));
    let next = it.get(&path)["next_run_at"].take();
    assert!(text(&next).ends_with("-01-01T06:00:00Z"), "{next}");

    it.sql("UPDATE subscriptions SET next_run_at = next_run_at - interval '3 years' WHERE organization_id = $org");
    until("the schedules to move on", || it.column("/subscriptions", "next_run_at") == [next.clone(), next.clone()]);
    assert_eq!(it.subjects(), ["Service digest: 0 overdue, 0 due soon, 0 active faults"]);
}

#[test]
fn a_bad_subscription_is_refused_with_its_field_and_what_is_allowed() {
    let it = Office::new();
    let path = it.subscribe("service_digest", json!({}));
    assert_includes(
        it.get(&path),
        json!({"schedule": "0 7 * * 1", "time_zone": "UTC", "enabled": true, "sites": null}),
    );
    for (field, value, words) in [
        ("email", json!("planner"), "such as name@example.com"),
        ("email", json!("a@example.com\r\nBcc: b@example.com"), "is not one address"),
        ("email", json!("a@example.com,b@example.com"), "is not one address"),
        ("kind", json!("gossip"), "service_digest"),
        ("schedule", json!("0 25 * * *"), "hour (0-23)"),
        ("schedule", json!("0 7 31 2 *"), "never comes round"),
        ("time_zone", json!("Mars/Olympus"), "IANA time zone"),
        ("sites", json!(["nowhere"]), "no site \"nowhere\""),
    ] {
        let mut body = json!({"email": it.address, "kind": "service_digest"});
        body[field] = value.clone();
        for answer in [it.call("POST", "/subscriptions", body), it.call("PATCH", &path, json!({ field: value }))] {
            assert!(answer.text.contains(&format!(r#""field":"{field}""#)), "{}", answer.text);
            answer.refused(422, words);
        }
    }
    assert_includes(it.patch(&path, json!({"kind": "fault_alerts"})), json!({"schedule": null, "next_run_at": null}));
    it.call("POST", &format!("{path}/send"), Value::Null).refused(409, "only a service_digest");
    assert_eq!(it.get(&format!("{path}/preview"))["subject"], "Nothing calls for an alert at present");
}
