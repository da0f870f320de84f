//! Signed requests, and the guard on where they go.

use super::*;

/// Gives the webhook's path, and tells the receiver its secret.
fn create(api: &Api, receiver: &Receiver, host: &str) -> String {
    let created = api.post("/webhooks", json!({"url": format!("http://{host}:{}/hook/hunter2", receiver.port)}));
    receiver.set("secret", text(&created["secret"]));
    format!("/webhooks/{}", text(&created["id"]))
}

/// The log's entry for a ping, once it is no longer pending.
fn ping(api: &Api, path: &str) -> Value {
    let id = api.post(&format!("{path}/ping"), Value::Null)["id"].take();
    let settled = |entry: &Value| entry["id"] == id && entry["status"] != "pending";
    eventually("the ping", || api.items("/deliveries?channel=webhook").into_iter().find(settled))
}

#[test]
fn an_alert_is_posted_signed_and_tried_again_under_the_same_id() {
    let (it, receiver) = (Office::new(), Receiver::webhooks());
    let path = create(&it, &receiver, "localhost");
    receiver.set("status", "503");
    let started_at = now();
    it.gateway.send("AC-1", &[faulted(started_at, &["AL4"])]);
    let first = eventually("a request", || receiver.received().pop());
    receiver.set("status", "204");
    let second = eventually("another", || receiver.received().pop().filter(|request| request["status"] == 204));

    let alert = json!({"kind": "fault", "asset": "AC-1", "site": it.gateway.site, "code": "AL4", "started_at": started_at, "ended_at": null});
    let body = json!({"type": "fault_alerts", "data": {"alerts": [alert]}});
    assert_includes(second, json!({"id": first["id"], "signed": true, "body": body}));

    let rotated = it.api.post(&format!("{path}/rotate"), Value::Null)["secret"].take();
    let signed = || ping(&it, &path)["status"] == "sent" && receiver.received().pop().unwrap()["signed"] == true;
    assert!(!signed());
    receiver.set("secret", text(&rotated));
    assert!(signed());

    let logs = [it.get("/deliveries").to_string(), it.get("/audit-log").to_string(), it.post.system.server.output()];
    assert!(logs.iter().all(|log| !log.contains("hunter2") && !log.contains("whsec_")));
}

#[test]
fn a_redirect_is_not_followed() {
    let (it, receiver) = (Office::new(), Receiver::webhooks());
    receiver.set("status", "307");
    let entry = ping(&it, &create(&it, &receiver, "127.0.0.1"));
    assert!(
        entry["status"] == "failed" && text(&entry["last_error"]).contains("redirects are not followed"),
        "{entry}"
    );
    assert_includes(receiver.received(), json!([{"path": "/hook/hunter2"}]));
}

#[test]
fn loopback_is_refused_by_address_and_by_name_unless_the_operator_allows_it() {
    let (org, receiver) = (Organization::new(), Receiver::webhooks());
    let by_address = format!("http://127.0.0.1:{}/", receiver.port);
    org.call("POST", "/webhooks", json!({ "url": by_address })).refused(422, "AIRFLEET_WEBHOOK_NETWORKS");

    let path = create(&org, &receiver, "localhost");
    org.call("PATCH", &path, json!({ "url": by_address })).refused(422, "AIRFLEET_WEBHOOK_NETWORKS");
    let by_name = ping(&org, &path);
    // As if it had been saved while the operator allowed it.
    org.system.sql(&format!("UPDATE webhooks SET url = '{by_address}' WHERE '{path}' = '/webhooks/' || id"));
    for entry in [by_name, ping(&org, &path)] {
        assert!(entry["status"] == "failed" && text(&entry["last_error"]).contains("private, loopback"), "{entry}");
    }
    assert_eq!(receiver.received().len(), 0);
}
