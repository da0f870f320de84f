//! Commands, from the API to a controller and back. The agent's own tests try each model's preconditions.

use airfleet_simulator::{Event, Line, Model, Protocol, Unit};

use crate::prelude::*;

const PATH: &str = "/assets/AC/commands";

fn status(api: &Api, command: &Value) -> Value {
    api.get(&format!("/commands/{}", command["id"].as_str().unwrap()))
}

fn ending(api: &Api, command: &Value) -> Value {
    eventually("the command to end", || Some(status(api, command)).filter(|found| found["status"] != "pending"))
}

/// A gateway with the asset `AC`, which hears its commands and leaves the answers to the test.
fn listening(org: &Organization) -> Gateway {
    let gateway = org.gateway();
    gateway.send("AC", &[sample(now(), "loaded", json!({}))]);
    assert!(gateway.mqtt.subscribe(&gateway.topic("command")));
    gateway
}

/// Sends a message about a command, and gives the server's answer.
fn say(gateway: &Gateway, command: &Value, claim: &str, mut message: Value) -> Value {
    (message["id"], message["claim"]) = (command["id"].clone(), claim.into());
    gateway.mqtt.publish(&gateway.topic("command-result"), message.to_string());
    std::iter::from_fn(|| gateway.mqtt.message(DEADLINE)).find(|answer| answer["claim"] == claim).unwrap()
}

fn claim(gateway: &Gateway, command: &Value, claim: &str) -> Value {
    say(gateway, command, claim, json!({"step": "claim", "clock_ms": 1000}))
}

#[test]
fn a_counter_is_reset_through_either_broker_and_audited() {
    for system in [System::shared(), System::start(Broker::Mosquitto, &[]).into()] {
        let (api, unit) = (system.admin(&unique("org")), Unit::new(Model::Dk30, 230));
        unit.pause();
        let line = Line::start(Protocol::ModbusTcp, [unit.clone()]).unwrap();
        let device = unit.config("AC") + "allow_commands = ['reset_service']";
        let config = format!("url = 'mqtt://127.0.0.1:{}'\n{}{device}", system.mqtt_port, line.config());
        let _agent = system.agent(&api, &unique("gw"), &config);
        until("the asset", || !api.items("/assets").is_empty());
        until("its commands", || {
            api.get("/assets/AC/controller-settings")["allowed_commands"] == json!(["reset_service"])
        });

        let (technician, reset) =
            (api.token(json!({"role": "technician"})), json!({"name": "reset_service", "service": "a"}));
        let run = |body: &Value| ending(&api, &technician.post(PATH, body.clone()));
        assert!(run(&json!({"name": "reset_alarms"}))["detail"].as_str().unwrap().contains("not in allow_commands"));
        assert!(run(&reset)["detail"].as_str().unwrap().contains("must be in STOP"));
        unit.apply(Event::Stop);
        unit.skip(std::time::Duration::from_secs(45));
        let done = run(&reset);
        assert_includes(done.clone(), json!({"status": "done", "arguments": {"service": "a"}, "requested_by": "test"}));
        assert_eq!(api.column(PATH, "status"), ["done", "refused", "refused"]);
        assert_eq!(unit.requests().iter().filter(|request| !request.values.is_empty()).count(), 1);
        let detail = json!({"id": done["id"], "name": "reset_service", "service": "a"});
        let entry = json!({"action": "command.create", "actor": "test", "subject": "AC", "detail": detail});
        assert_includes(api.items("/audit-log").remove(0), entry);
    }
}

#[test]
fn moving_a_machine_needs_an_admin_and_a_bad_request_names_its_field() {
    let org = Organization::new();
    let (_gateway, technician) = (listening(&org), org.token(json!({"role": "technician"})));
    for name in ["start", "stop", "load", "unload"] {
        technician.call("POST", PATH, json!({ "name": name })).refused(403, "admin");
    }
    for (body, detail) in [
        (json!({"name": "factory_reset"}), "reset_service"),
        (json!({"name": "reset_service"}), "service: reset_service needs it"),
        (json!({"name": "stop", "relay": 1}), "relay: stop does not take it"),
        (json!({"name": "stop", "address": 769}), "address"),
        (json!({"name": "set_pressure_band", "load_bar": 8, "unload_bar": 7}), "not below unload_bar"),
        (json!({"name": "stop", "expires_in_seconds": 86400}), "from 1 to 600"),
    ] {
        org.call("POST", PATH, body).refused(422, detail);
    }
    let id = uuid::Uuid::new_v4();
    let [first, again] = [(); 2].map(|()| org.post(PATH, json!({"name": "stop", "id": id})));
    assert_eq!((&first["requested_at"], org.items(PATH).len()), (&again["requested_at"], 1));
    assert_eq!(time(first["expires_at"].as_str().unwrap()) - time(first["requested_at"].as_str().unwrap()), MINUTE);
    org.call("POST", PATH, json!({"name": "start", "id": id})).refused(409, "another command's");
}

#[test]
fn a_command_is_granted_to_one_claim_of_its_own_gateway() {
    let org = Organization::new();
    let (gateway, other) = (listening(&org), org.gateway());
    assert!(other.mqtt.subscribe(&other.topic("command")));
    let command = org.post(PATH, json!({"name": "start", "expires_in_seconds": 600}));
    let offer = json!({"step": "offer", "id": command["id"], "asset": "AC", "action": {"name": "start"}});
    assert_eq!(gateway.mqtt.message(DEADLINE), Some(offer));

    let done = json!({"step": "outcome", "status": "done", "detail": "running\u{0}"});
    assert_eq!(claim(&other, &command, "thief")["step"], "close");
    say(&gateway, &command, "ungranted", done.clone());
    let grant = claim(&gateway, &command, "first");
    assert!((1000..=601_000).contains(&grant["until_ms"].as_i64().unwrap()), "{grant}");
    assert_eq!(claim(&gateway, &command, "after a restart")["step"], "close");
    assert_eq!(claim(&gateway, &command, "first")["step"], "grant");
    assert_eq!(status(&org, &command)["status"], "pending");

    say(&gateway, &command, "first", done);
    say(&gateway, &command, "first", json!({"step": "outcome", "status": "failed", "detail": ""}));
    assert_includes(status(&org, &command), json!({"status": "done", "detail": "running"}));
    assert_eq!(claim(&gateway, &command, "first")["step"], "close");
}

#[test]
fn an_unclaimed_command_expires_for_good_and_a_claimed_one_is_unknown_until_its_outcome_comes() {
    let org = Organization::new();
    let gateway = listening(&org);
    let unclaimed = org.post(PATH, json!({"name": "start", "expires_in_seconds": 1}));
    assert_eq!(ending(&org, &unclaimed)["status"], "expired");
    assert_eq!(claim(&gateway, &unclaimed, "tomorrow")["step"], "close");

    let claimed = org.post(PATH, json!({"name": "stop", "expires_in_seconds": 600}));
    assert_eq!(claim(&gateway, &claimed, "a")["step"], "grant");
    let id = claimed["id"].as_str().unwrap();
    org.system.sql(&format!("UPDATE commands SET expires_at = now() - interval '1 hour' WHERE id = '{id}'"));
    assert_eq!(status(&org, &claimed)["status"], "unknown");
    assert!(claim(&gateway, &claimed, "a")["until_ms"].as_i64().unwrap() < 1000, "its time has passed");
    say(&gateway, &claimed, "a", json!({"step": "outcome", "status": "expired", "detail": ""}));
    assert_eq!(status(&org, &claimed)["status"], "expired");
}

#[test]
fn the_broker_retains_no_command() {
    let system = System::start(Broker::Mosquitto, &[]);
    let api = system.admin(&unique("org"));
    let gateway = system.gateway(&api, "UTC");
    gateway.send("AC", &[sample(now(), "loaded", json!({}))]);
    assert!(gateway.mqtt.subscribe(&gateway.topic("command")));
    let command = api.post(PATH, json!({"name": "start", "expires_in_seconds": 600}));
    assert_eq!(gateway.mqtt.message(DEADLINE).unwrap()["step"], "offer");
    assert_eq!(claim(&gateway, &command, "a")["step"], "grant");

    let late = Mqtt::connect(Mqtt::options(system.mqtt_port, &gateway.key, &gateway.password)).unwrap();
    assert!(late.subscribe(&gateway.topic("command")));
    late.publish(&gateway.topic("command"), "\"first\"");
    assert_eq!(late.message(DEADLINE), Some("first".into()));
}
