use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use crate::master::hex;

const SIMULATOR: &str = env!("CARGO_BIN_EXE_airfleet-simulator");

#[test]
fn it_serves_a_model_where_the_config_that_it_prints_says() {
    let arguments = ["datakom-dk30", "--protocol", "modbus-tcp", "--unit", "20,21"];
    let mut child =
        Command::new(SIMULATOR).args(arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let lines = BufReader::new(child.stdout.as_mut().unwrap()).lines().map_while(Result::ok);
    let config: Vec<String> = lines.take_while(|line| line != "unit = 21").collect();
    let reply = config.iter().find_map(|line| {
        let mut stream = TcpStream::connect(line.strip_prefix("address = ")?.trim_matches('"')).ok()?;
        stream.set_read_timeout(Some(std::time::Duration::from_secs(30))).ok()?;
        stream.write_all(&hex("00 01 00 00 00 06 15 03 00 C0 00 01")).ok()?;
        let mut reply = [0; 11];
        stream.read_exact(&mut reply).ok().map(|()| reply[10])
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(reply, Some(21), "{config:?}");
    assert!(config.contains(&"model = \"datakom-dk30\"".into()));
}

#[test]
fn a_line_that_cannot_exist_is_refused_with_the_reason() {
    for (arguments, reason) in [
        ("sullair-ws --protocol profibus-dp", "sullair-ws cannot be reached over profibus-dp"),
        ("elektronikon-mk4 --records 3", "records 3 is not 1, 2, 4 or 8"),
        ("elektronikon-mk4 --unit 31", "unit 31 is not in 1..=30"),
    ] {
        let output = Command::new(SIMULATOR).args(arguments.split(' ')).output().unwrap();
        assert!(!output.status.success());
        assert!(String::from_utf8_lossy(&output.stderr).contains(reason), "{output:?}");
    }
}
