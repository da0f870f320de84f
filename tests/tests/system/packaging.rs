//! What goes into the Debian packages.

use std::fs;

use tempfile::TempDir;

use crate::prelude::*;

fn run(program: &str, arguments: &[&str]) -> String {
    let output = binary(program).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn both_programs_write_their_man_pages_and_completions() {
    let folder = TempDir::new().unwrap();
    for (program, command, flag) in [("airfleet", "serve", "listen"), ("airfleet-edge", "run", "config")] {
        run(program, &["man", folder.path().to_str().unwrap()]);
        let page = fs::read_to_string(folder.path().join(format!("{program}-{command}.1"))).unwrap();
        assert!(page.contains(flag) && page.contains("AIRFLEET_"), "{page}");
        for shell in ["bash", "zsh", "fish"] {
            assert!(run(program, &["completions", shell]).contains(flag));
        }
    }
}

#[test]
fn the_example_settings_all_exist() {
    let help = run("airfleet", &["serve", "--help"]);
    let lines = include_str!("../../../deploy/debian/airfleet/airfleet.env").lines().filter(|it| !it.starts_with("# "));
    let names: Vec<_> = lines.filter_map(|line| Some(line.strip_prefix('#')?.split_once('=')?.0)).collect();
    let unknown: Vec<_> = names.iter().filter(|name| !help.contains(&format!("[env: {name}"))).collect();
    assert!(!names.is_empty() && unknown.is_empty(), "{unknown:?}");
}

#[test]
fn the_agents_example_config_is_valid() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../deploy/debian/airfleet-edge/edge.example.toml");
    assert!(run("airfleet-edge", &["check", "--config", example]).contains("is valid"));
}
