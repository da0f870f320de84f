//! A DP-V0 master for one slave, as the only master on its line.
//!
//! It passes no token and speaks only when there is something to ask, so it needs no exact timing and idles between
//! polls; the slave's watchdog is therefore left off. It listens before it first speaks, and stays silent on a line
//! that has another master or towards a slave that another master holds.

use std::time::{Duration, Instant};

use airfleet_controllers::elektronikon::mailbox::{IDENT_NUMBER, Records};

use super::telegram::Telegram;
use crate::bus::{BusError, Timing, Wire};

const DIAGNOSIS: u8 = 60;
const SET_PARAMETERS: u8 = 61;
const CHECK_CONFIGURATION: u8 = 62;
const MASTER_SAP: u8 = 62;

/// Send and request data, at high priority.
const REQUEST: u8 = 0x4D;
const FRAME_COUNT_BIT: u8 = 0x20;
const FRAME_COUNT_VALID: u8 = 0x10;
const DATA_LOW: u8 = 8;
/// Data, and a diagnosis is waiting.
const DATA_HIGH: u8 = 10;

const LOCK: u8 = 0x80;
const UNLOCK: u8 = 0x40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Addresses {
    pub station: u8,
    pub master: u8,
}

pub struct Master {
    line: Line,
    station: u8,
    records: Records,
    is_started: bool,
    /// Sent with every exchange of data.
    pub output: Vec<u8>,
}

/// The master's place on the line.
pub struct Line {
    wire: Wire,
    address: u8,
    is_known_to_be_ours: bool,
    /// The next frame count bit, while the slave is known to be in step.
    frame_count: Option<bool>,
}

#[derive(Debug, Clone, Copy)]
pub struct Diagnosis {
    status: [u8; 2],
    pub master: Option<u8>,
    pub ident_number: u16,
}

impl Diagnosis {
    /// A slave that has not been told its number yet gives 0.
    pub fn may_be_a_combox(&self) -> bool {
        [0, IDENT_NUMBER].contains(&self.ident_number)
    }
}

impl Master {
    pub fn new(wire: Wire, addresses: Addresses, records: Records) -> Self {
        let (line, output) = (Line::new(wire, addresses.master), vec![0; records.buffer_bytes()]);
        Self { line, station: addresses.station, records, is_started: false, output }
    }

    /// Sends `output` and returns the slave's input, starting the slave up first if need be.
    pub fn exchange_data(&mut self, timing: Timing) -> Result<Vec<u8>, BusError> {
        if !std::mem::take(&mut self.is_started) {
            self.start_up(timing)?;
        }
        let reply = self.line.request(self.station, None, &self.output, timing)?;
        let input = reply.filter(|reply| matches!(reply.control & 0x0F, DATA_LOW | DATA_HIGH) && reply.saps.is_none());
        let was_reset = || BusError::Station(format!("station {} was reset, and is being started again", self.station));
        let input = input.ok_or_else(was_reset)?;
        if input.data.len() != self.output.len() {
            return Err(BusError::BadFrame(format!("{} bytes of input, not {}", input.data.len(), self.output.len())));
        }
        if input.control & 0x0F == DATA_HIGH && !self.line.diagnose(self.station, timing)?.is_ready() {
            return Err(was_reset());
        }
        self.is_started = true;
        Ok(input.data)
    }

    fn start_up(&mut self, timing: Timing) -> Result<(), BusError> {
        let station = self.station;
        let problem = |text: String| Err(BusError::Station(format!("station {station} {text}")));
        // A slave that has restarted must not see our last request again, as if it were new.
        self.output.fill(0);
        match self.line.diagnose(station, timing)? {
            Diagnosis { master: Some(other), .. } if other != self.line.address => {
                return problem(format!("belongs to master {other}, and is left alone"));
            }
            found if !found.may_be_a_combox() => {
                let other = found.ident_number;
                return problem(format!("is no ComBox-P: its ident number is {other:#06X}, not {IDENT_NUMBER:#06X}"));
            }
            _ => {}
        }
        self.set_parameters(LOCK, timing)?;
        self.line.request(station, Some(CHECK_CONFIGURATION), self.records.configuration(), timing)?;
        let deadline = Instant::now() + timing.timeout;
        loop {
            let is_last_try = Instant::now() > deadline;
            match self.line.diagnose(station, timing)? {
                Diagnosis { status: [flags, _], .. } if flags & 0x04 != 0 => {
                    return problem(format!(
                        "refuses a configuration of {} records; check `records`",
                        self.records.count()
                    ));
                }
                Diagnosis { status: [flags, _], .. } if flags & 0x50 != 0 => {
                    return problem("refuses its parameters".into());
                }
                diagnosis if diagnosis.is_ready() => return Ok(()),
                _ if is_last_try => return problem("does not become ready".into()),
                _ => std::thread::sleep(Duration::from_millis(10)),
            }
        }
    }

    fn set_parameters(&mut self, request: u8, timing: Timing) -> Result<(), BusError> {
        let [high, low] = IDENT_NUMBER.to_be_bytes();
        // After the request: two unused watchdog factors, the least delay before a reply in bits, ident, no group.
        let parameters = [request, 1, 1, 11, high, low, 0];
        self.line.request(self.station, Some(SET_PARAMETERS), &parameters, timing).map(drop)
    }
}

impl Drop for Master {
    /// With no watchdog the slave would stay ours until its power is cycled.
    fn drop(&mut self) {
        if self.is_started {
            let _ = self.set_parameters(UNLOCK, Timing { timeout: Duration::from_millis(200), pause: Duration::ZERO });
        }
    }
}

impl Diagnosis {
    /// Not starting up, in error, wanting parameters or holding a static diagnosis.
    fn is_ready(self) -> bool {
        self.status[0] & 0x57 == 0 && self.status[1] & 0x03 == 0
    }
}

impl Line {
    pub fn new(wire: Wire, address: u8) -> Self {
        Self { wire, address, is_known_to_be_ours: false, frame_count: None }
    }

    /// Any station may be asked this at any time, and nothing changes in it.
    pub fn diagnose(&mut self, station: u8, timing: Timing) -> Result<Diagnosis, BusError> {
        self.frame_count = None;
        let reply = self.request(station, Some(DIAGNOSIS), &[], timing)?;
        match reply.as_ref().map(|reply| (reply.saps, &reply.data[..])) {
            Some((Some((MASTER_SAP, DIAGNOSIS)), &[first, second, _, master, high, low, ..])) => Ok(Diagnosis {
                status: [first, second],
                master: (master != 0xFF).then_some(master),
                ident_number: u16::from_be_bytes([high, low]),
            }),
            _ => Err(BusError::BadFrame(format!("station {station} gave no diagnosis"))),
        }
    }

    /// `None` is a short acknowledgement.
    fn request(&mut self, to: u8, sap: Option<u8>, data: &[u8], timing: Timing) -> Result<Option<Telegram>, BusError> {
        if !self.is_known_to_be_ours {
            let mut heard = Vec::new();
            self.wire.open(timing.timeout)?;
            self.wire.listen(&mut heard, Duration::from_millis(300))?;
            self.check_for_masters(&heard, None)?;
        }
        let frame_count = self.frame_count.take();
        let control = match frame_count {
            None => REQUEST | FRAME_COUNT_BIT,
            Some(true) => REQUEST | FRAME_COUNT_VALID | FRAME_COUNT_BIT,
            Some(false) => REQUEST | FRAME_COUNT_VALID,
        };
        let saps = sap.map(|sap| (sap, MASTER_SAP));
        let request = Telegram { to, from: self.address, control, saps, data: data.to_vec() };
        let find = |received: &[u8]| {
            let (telegrams, is_acknowledged) = Telegram::all_in(received);
            let is_reply = |t: &Telegram| !t.is_request() && (t.from, t.to) == (to, request.from);
            telegrams.into_iter().rfind(is_reply).map(Some).or(is_acknowledged.then_some(None))
        };
        let sent = request.to_bytes();
        let exchanged = self.wire.exchange(&sent, sent.len().max(17), timing, find);
        // A port that has failed may come back on another line.
        let (reply, received) = exchanged.inspect_err(|_| self.is_known_to_be_ours = false)?;
        self.check_for_masters(&received, Some(&request))?;
        match reply {
            Some(reply) => {
                self.frame_count = Some(!frame_count.unwrap_or(true));
                Ok(reply)
            }
            None if received.is_empty() || received == sent => Err(BusError::Timeout(timing.timeout)),
            None => {
                Err(BusError::BadFrame(format!("{} bytes that are no telegram; check baud and wiring", received.len())))
            }
        }
    }

    fn check_for_masters(&mut self, heard: &[u8], own: Option<&Telegram>) -> Result<(), BusError> {
        let other = Telegram::all_in(heard).0.into_iter().find(|heard| heard.is_request() && Some(heard) != own);
        // Unreadable chatter on a line where no one has been asked anything is a master at another baud rate.
        let chatter = own.is_none() && heard.len() > 100;
        self.is_known_to_be_ours = other.is_none() && !chatter;
        if self.is_known_to_be_ours {
            return Ok(());
        }
        let who = other.map(|other| format!(" (address {})", other.from)).unwrap_or_default();
        Err(BusError::Link(format!("another master{who} is running {}, so the agent stays silent", self.wire.endpoint)))
    }
}
