//! The gateway's position, from gpsd. Without a fresh fix a sample has no position, never the last known one.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use airfleet_telemetry::{Key, signals};
use serde::Deserialize;

use crate::bus::Poll;
use crate::{lock, tcp};

/// Receivers report every second or so. A fix stands for this long, and a silent connection is made anew after it.
const FRESH: Duration = Duration::from_secs(10);
const RETRY_PAUSE: Duration = Duration::from_secs(2);
/// gpsd's longest report, the view of the sky, is about 10 kB.
const LINE_BYTES: u64 = 64 << 10;

#[derive(Clone)]
pub struct GpsdConfig {
    pub address: String,
    /// Those that travel with the gateway.
    pub assets: BTreeSet<Key>,
}

/// Follows gpsd on a thread of its own, which ends after this is dropped.
pub struct Gpsd {
    assets: BTreeSet<Key>,
    latest: Arc<Latest>,
}

/// The last fix, or why there is none.
type Latest = Mutex<Result<Fix, String>>;

#[derive(Clone)]
struct Fix {
    degrees: [f64; 2],
    receiver: Option<String>,
    heard: Instant,
}

/// One line from gpsd. Those of the class `TPV` have a position, in mode 2 (2D) or 3 (3D).
#[derive(Deserialize)]
struct Report {
    class: String,
    device: Option<String>,
    #[serde(default)]
    mode: u8,
    lat: Option<f64>,
    lon: Option<f64>,
}

impl Gpsd {
    pub fn start(GpsdConfig { address, assets }: GpsdConfig) -> io::Result<Self> {
        let latest = Arc::new(Mutex::new(Err(format!("gpsd at {address} has reported no position"))));
        let weak = Arc::downgrade(&latest);
        std::thread::Builder::new().name("gpsd".into()).spawn(move || {
            while let Err(error) = follow(&address, &weak) {
                let Some(latest) = weak.upgrade() else { return };
                update(&latest, Err(format!("gpsd at {address}: {error}")));
                drop(latest);
                std::thread::sleep(RETRY_PAUSE);
            }
        })?;
        Ok(Self { assets, latest })
    }

    /// Adds the position to each reading, unless its controller has given one.
    pub fn locate(&self, polls: &mut [Poll]) {
        let Ok(degrees) = self.position() else { return };
        let ours = polls.iter_mut().filter(|poll| self.assets.contains(&poll.asset));
        for reading in ours.filter_map(|poll| poll.outcome.as_mut().ok()) {
            if !reading.values.contains_key(signals::LATITUDE) {
                reading
                    .values
                    .extend([signals::LATITUDE, signals::LONGITUDE].map(String::from).into_iter().zip(degrees));
            }
        }
    }

    /// Gives a receiver that has only just been woken a moment to report. The error says why there is no fix.
    pub fn wait_for_fix(&self) -> Result<(), String> {
        let deadline = Instant::now() + FRESH / 2;
        while self.position().is_err() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(50));
        }
        self.position().map(drop)
    }

    fn position(&self) -> Result<[f64; 2], String> {
        let fix = lock(&self.latest).clone()?;
        if fix.heard.elapsed() < FRESH { Ok(fix.degrees) } else { Err("the GPS receiver has fallen silent".into()) }
    }
}

/// Reads one connection, until it fails or the position is no longer wanted.
fn follow(address: &str, latest: &Weak<Latest>) -> io::Result<()> {
    let mut stream = tcp::connect(address, FRESH)?;
    stream.set_read_timeout(Some(FRESH))?;
    stream.write_all(b"?WATCH={\"enable\":true,\"json\":true};\n")?;
    let mut lines = BufReader::new(stream);
    loop {
        let mut line = Vec::new();
        match lines.by_ref().take(LINE_BYTES).read_until(b'\n', &mut line) {
            Ok(0) => return Err(io::Error::other("it closed the connection")),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                return Err(io::Error::other("it reports nothing; does it have a receiver?"));
            }
            outcome => outcome?,
        };
        let Some(latest) = latest.upgrade() else { return Ok(()) };
        if let Ok(report) = serde_json::from_slice(&line) {
            take(report, &latest);
        }
    }
}

fn take(report: Report, latest: &Latest) {
    // gpsd merges all its receivers into one stream, so the one in use is kept to for as long as it has a fix.
    let has_other = lock(latest).as_ref().is_ok_and(|fix| fix.receiver != report.device && fix.heard.elapsed() < FRESH);
    if report.class != "TPV" || has_other {
        return;
    }
    let position = report.lat.zip(report.lon).filter(|(lat, lon)| lat.abs() <= 90.0 && lon.abs() <= 180.0);
    let fix = position.filter(|_| report.mode >= 2).map(|(lat, lon)| Fix {
        // To about a metre. Further digits are noise, which costs mobile data and storage.
        degrees: [lat, lon].map(|degrees| (degrees * 1e5).round() / 1e5 + 0.0),
        receiver: report.device,
        heard: Instant::now(),
    });
    update(latest, fix.ok_or_else(|| "the GPS receiver has no fix".into()));
}

fn update(latest: &Latest, next: Result<Fix, String>) {
    let before = std::mem::replace(&mut *lock(latest), next.clone());
    match next {
        Ok(_) if before.is_err() => tracing::info!("the GPS receiver has a fix"),
        Err(why) if before.err().as_ref() != Some(&why) => tracing::warn!("samples have no position: {why}"),
        _ => {}
    }
}
