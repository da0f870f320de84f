//! `docker-compose.yml`, Mosquitto's config and the commands in `docs/install.md`, run as plain processes.
//!
//! Only the containers' addresses and paths are changed. PostgreSQL is the harness's own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use airfleet_simulator::{Line, Model, Protocol, Unit};
use tempfile::TempDir;

use crate::prelude::*;

const MANUAL: &str = include_str!("../../../docs/install.md");

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name)
}

/// The manual's line that has this text.
fn documented(text: &str) -> &'static str {
    MANUAL.lines().find(|line| line.contains(text)).unwrap_or_else(|| panic!("the manual has no {text:?}"))
}

#[track_caller]
fn output(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// Fills in each `${NAME:-default}` and `${NAME:?message}` from the lines of a `.env` file.
fn interpolate(text: &str, env: &str) -> String {
    let Some((before, rest)) = text.split_once("${") else { return text.replace("$$", "$") };
    let ((name, otherwise), after) =
        rest.split_once('}').map(|(it, after)| (it.split_once(':').unwrap(), after)).unwrap();
    let value = env.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).or(otherwise.strip_prefix('-'));
    interpolate(before, env) + value.unwrap_or_else(|| panic!("{name} is not set")) + &interpolate(after, env)
}

struct Stack {
    services: Value,
    /// What stands here for each address and path in the containers.
    changes: Vec<(&'static str, String)>,
    tls_port: u16,
    folder: TempDir,
}

/// A service, with the port that stands for its 8080.
struct Container {
    process: Process,
    port: u16,
}

impl Stack {
    fn new(postgres: &Postgres, certificates: &Certificates) -> Self {
        let (folder, mqtt_port, tls_port) = (TempDir::new().unwrap(), free_port(), free_port());
        let mut make_env = Command::new("sh");
        make_env.args(["-c", documented("> .env")]).current_dir(&folder);
        output(make_env);
        let env = fs::read_to_string(folder.path().join(".env")).unwrap() + "DEMO_DAYS=0\n";
        let mut to_json = python();
        to_json.args(["-c", "import json, sys, yaml; print(json.dumps(yaml.safe_load(open(sys.argv[1]))))"]);
        to_json.arg(source("docker-compose.yml"));
        let mut file: Value = serde_json::from_str(&interpolate(&output(to_json), &env)).unwrap();

        let root = folder.path().display();
        let changes = vec![
            ("postgres:5432", format!("127.0.0.1:{}", postgres.port)),
            ("127.0.0.1:1883", format!("127.0.0.1:{mqtt_port}")),
            ("mosquitto:1883", format!("127.0.0.1:{mqtt_port}")),
            // Started by root, it would otherwise change to a user that cannot read the folder.
            ("1883 0.0.0.0", format!("{mqtt_port} 127.0.0.1\nuser root")),
            ("8883 0.0.0.0", format!("{tls_port} 127.0.0.1")),
            ("/mosquitto/", format!("{root}/")),
            ("/usr/lib/mosquitto_dynamic_security.so", mosquitto_plugin().display().to_string()),
            ("/var/lib/airfleet", format!("{root}/airfleet")),
        ];
        let stack = Self { services: file["services"].take(), changes, tls_port, folder };
        for volume in ["airfleet", "certs", "config", "data"] {
            fs::create_dir(stack.path(volume)).unwrap();
        }
        for file in fs::read_dir(source("deploy/mosquitto")).unwrap().map(Result::unwrap) {
            let text = stack.localize(&fs::read_to_string(file.path()).unwrap(), 0);
            fs::write(stack.path("config").join(file.file_name()), text).unwrap();
        }
        fs::copy(certificates.path("server.pem"), stack.path("certs/fullchain.pem")).unwrap();
        fs::copy(certificates.path("server.key"), stack.path("certs/privkey.pem")).unwrap();
        stack
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn localize(&self, text: &str, port: u16) -> String {
        let text =
            text.replace("0.0.0.0:8080", "127.0.0.1:8080").replace("127.0.0.1:8080", &format!("127.0.0.1:{port}"));
        self.changes.iter().fold(text, |text, (from, to)| text.replace(from, to))
    }

    fn command(&self, service: &str, port: u16, words: &[&str]) -> Command {
        let mut command = if words[0] == "airfleet" { binary("airfleet") } else { Command::new(words[0]) };
        command.args(words[1..].iter().map(|word| self.localize(word, port)));
        for (name, value) in self.services[service]["environment"].as_object().unwrap() {
            command.env(name, self.localize(value.as_str().unwrap(), port));
        }
        command.env("AIRFLEET_DATA_DIR", self.path("airfleet"));
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command
    }

    /// Starts a service, and waits until its own health check passes.
    fn up(&self, name: &str) -> Container {
        fn words(list: &Value) -> Vec<&str> {
            list.as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect()
        }
        let (service, port) = (&self.services[name], free_port());
        let entrypoint = if service["build"].is_null() { vec![] } else { vec!["airfleet"] };
        let mut process = Process::start(self.command(name, port, &[entrypoint, words(&service["command"])].concat()));
        let mut check = self.command(name, port, &words(&service["healthcheck"]["test"])[1..]);
        until(&format!("{name} to be healthy"), || {
            assert!(process.is_running(), "{name} has ended");
            check.output().unwrap().status.success()
        });
        Container { process, port }
    }

    /// Runs the manual's `docker compose exec` line for this `airfleet` command.
    fn exec(&self, command: &str) -> String {
        let words: Vec<_> = documented(&format!("exec api airfleet {command}")).split_whitespace().skip(4).collect();
        output(self.command("api", 0, &words))
    }
}

#[test]
fn the_stack_takes_a_gateway_over_tls_and_runs_the_demo() {
    let (postgres, certificates) = (Postgres::start(), Certificates::generate());
    Postgres::sql(&postgres.url(), "CREATE DATABASE airfleet").unwrap();
    let stack = Stack::new(&postgres, &certificates);
    let mut broker = stack.up("mosquitto");
    let [server, _ingest, _jobs, _demo] = ["api", "ingest", "jobs", "demo"].map(|service| stack.up(service));
    let api = Api { base: format!("http://127.0.0.1:{}", server.port), token: stack.exec("token create") };
    let is_online = |asset| api.column(&format!("/assets?q={asset}"), "connection") == ["online"];
    until("the demo's agents to report", || is_online("AC-1042"));

    // A gateway's account outlasts the broker's container.
    let password = api.post("/gateways", json!({"key": "gw-1"}))["password"].take();
    assert!(broker.process.stop().success());
    let _broker = stack.up("mosquitto");
    let unit = Unit::new(Model::Dk30, 230);
    let line = Line::start(Protocol::ModbusTcp, [unit.clone()]).unwrap();
    let (port, authority) = (stack.tls_port, certificates.path("ca.pem"));
    let mqtt = format!("[mqtt]\nurl = 'mqtts://127.0.0.1:{port}'\nca_file = '{authority}'\npassword = {password}\n");
    fs::write(stack.path("edge.toml"), format!("gateway = 'gw-1'\n{mqtt}{}{}", line.config(), unit.config("OURS")))
        .unwrap();
    let mut agent = binary("airfleet-edge");
    agent.args(["run", "--config"]).arg(stack.path("edge.toml"));
    let _agent = Process::start(agent);
    until("our own gateway to report", || is_online("OURS"));

    let plain_port = stack.localize("mosquitto:1883", 0).rsplit(':').next().unwrap().parse().unwrap();
    for user in ["", "_server", "gw-1"] {
        assert!(Mqtt::connect(Mqtt::options(plain_port, user, "")).is_err(), "{user:?} needs no password");
    }
    stack.exec("backup");
    assert!(fs::read(stack.path("airfleet/airfleet.dump")).unwrap().starts_with(b"PGDMP"));
}
