//! Profibus telegrams, as they are on the wire.

const NO_DATA: u8 = 0x10;
const VARIABLE_DATA: u8 = 0x68;
const EIGHT_BYTES: u8 = 0xA2;
const TOKEN: u8 = 0xDC;
const END: u8 = 0x16;
pub const SHORT_ACKNOWLEDGEMENT: u8 = 0xE5;
/// Set in an address, it says that the data begins with a service access point.
const HAS_SAP: u8 = 0x80;

pub struct Telegram<'a> {
    pub to: u8,
    pub from: u8,
    pub control: u8,
    /// The destination's service access point, and the source's.
    pub saps: Option<[u8; 2]>,
    pub data: &'a [u8],
}

impl<'a> Telegram<'a> {
    /// Reads a frame from [`take_frame`]. A token is not for a slave, and gives `None`.
    pub fn parse(frame: &'a [u8]) -> Option<Self> {
        let &[to, from, control, ref data @ ..] = body(frame)? else { return None };
        let (saps, data) = match (to & from & HAS_SAP != 0, data) {
            (true, &[destination, source, ref data @ ..]) => (Some([destination, source]), data),
            _ if (to | from) & HAS_SAP != 0 => return None,
            _ => (None, data),
        };
        Some(Self { to: to & !HAS_SAP, from: from & !HAS_SAP, control, saps, data })
    }

    /// The frame that answers this telegram, in the shortest form that holds `data`.
    pub fn reply(&self, control: u8, data: &[u8]) -> Vec<u8> {
        let mut body = match self.saps.filter(|_| !data.is_empty()) {
            Some([destination, source]) => vec![self.from | HAS_SAP, self.to | HAS_SAP, control, source, destination],
            None => vec![self.from, self.to, control],
        };
        body.extend(data);
        let head = match body.len() as u8 {
            3 => vec![NO_DATA],
            11 => vec![EIGHT_BYTES],
            length => vec![VARIABLE_DATA, length, length, VARIABLE_DATA],
        };
        [&head[..], &body, &[checksum(&body), END]].concat()
    }
}

/// Takes the first whole, undamaged frame out of `received`, with any noise before it.
pub fn take_frame(received: &mut Vec<u8>) -> Option<Vec<u8>> {
    loop {
        let length = match received[..] {
            [] | [VARIABLE_DATA] => return None,
            [TOKEN, ..] => 3,
            [NO_DATA, ..] => 6,
            [EIGHT_BYTES, ..] => 14,
            [VARIABLE_DATA, length, ..] if received.get(2).is_none_or(|again| *again == length) => {
                usize::from(length) + 6
            }
            _ => 1,
        };
        if body(received.get(..length)?).is_some() {
            return Some(received.drain(..length).collect());
        }
        received.drain(..if received[0] == TOKEN { length } else { 1 });
    }
}

/// The addresses, the control byte and the data, if the frame is sound.
fn body(frame: &[u8]) -> Option<&[u8]> {
    match frame {
        [NO_DATA | EIGHT_BYTES, body @ .., sum, END] | [VARIABLE_DATA, _, _, VARIABLE_DATA, body @ .., sum, END] => {
            (checksum(body) == *sum).then_some(body)
        }
        _ => None,
    }
}

fn checksum(body: &[u8]) -> u8 {
    body.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}
