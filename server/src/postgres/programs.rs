//! Finds PostgreSQL's programs, which few systems put on the path.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::Context;

const OLDEST: u32 = 15;
/// Each holds a folder for each version, with `bin` in it.
const VERSIONED: [&str; 5] = ["/usr/lib/postgresql", "/usr", "/opt/homebrew/opt", "/usr/local/opt", "/usr/libexec"];

/// The newest version of a program, or the given major version: a database opens only in the one that made it.
pub fn program(name: &str, major: Option<u32>) -> anyhow::Result<PathBuf> {
    let on_path: Vec<PathBuf> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
    let configured = output(Path::new("pg_config"), "--bindir").map(PathBuf::from);
    let versions = VERSIONED.iter().filter_map(|parent| fs::read_dir(parent).ok()).flatten().flatten();
    let usual = versions.flat_map(|version| [version.path().join("bin"), version.path()]);
    let programs = usual.chain(configured).chain(on_path).map(|folder| folder.join(name)).filter(|path| path.is_file());
    let versioned = programs.filter_map(|path| Some((version(&path)?, path)));
    let found = versioned
        .filter(|(version, _)| major.map_or(*version >= OLDEST, |major| *version == major))
        .max_by_key(|(version, _)| *version);
    found.map(|(_, path)| path).with_context(|| {
        let wanted = major.map_or(format!("{OLDEST} or later"), |major| format!("{major}, which made this database,"));
        format!("{name} of PostgreSQL {wanted} was not found: install it (on Debian, `apt install postgresql`) or set DATABASE_URL")
    })
}

/// 15 from "initdb (PostgreSQL) 15.8 (Debian 15.8-1)".
fn version(program: &Path) -> Option<u32> {
    output(program, "--version")?.split_once(") ")?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn output(program: &Path, flag: &str) -> Option<String> {
    let output = Command::new(program).arg(flag).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
