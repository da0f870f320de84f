//! The slave's side of Modbus: requests and replies, and their RTU and TCP frames.

use std::time::Instant;

use crate::Request;

pub const READ_HOLDING: u8 = 3;
pub const READ_INPUT: u8 = 4;
pub const WRITE_COIL: u8 = 5;
pub const WRITE_ONE: u8 = 6;
pub const WRITE_MANY: u8 = 16;

pub const ILLEGAL_FUNCTION: u8 = 1;
pub const ILLEGAL_ADDRESS: u8 = 2;
pub const ILLEGAL_VALUE: u8 = 3;
/// Datakom's own use of the code that the standard gives to "gateway path unavailable".
pub const WRITE_PROTECTED: u8 = 10;

const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
const LONGEST_FRAME: usize = 264;

/// Finds a unit's reply to a request, or `None` if the unit is silent.
pub trait Slaves: FnOnce(u8, &Request) -> Option<Result<Vec<u16>, u8>> {}
impl<F: FnOnce(u8, &Request) -> Option<Result<Vec<u16>, u8>>> Slaves for F {}

/// Takes the first RTU request with a good CRC out of `received`, with any noise before it.
pub fn take_rtu_frame(received: &mut Vec<u8>) -> Option<Vec<u8>> {
    received.drain(..received.len().saturating_sub(4 * LONGEST_FRAME));
    let (start, length) = (0..received.len()).find_map(|start| Some((start, rtu_length(&received[start..])?)))?;
    Some(received.drain(..start + length).skip(start).collect())
}

fn rtu_length(bytes: &[u8]) -> Option<usize> {
    let length = match *bytes.get(1)? {
        1..=6 => 8,
        15 | WRITE_MANY => 9 + usize::from(*bytes.get(6)?),
        _ => bytes.len().max(4),
    };
    let (body, crc) = bytes.get(..length)?.split_last_chunk()?;
    (CRC.checksum(body).to_le_bytes() == *crc).then_some(length)
}

pub fn answer_rtu(frame: &[u8], slaves: impl Slaves) -> Option<Vec<u8>> {
    let [unit, pdu @ .., _, _] = frame else { return None };
    let mut reply = vec![*unit];
    reply.extend(answer(*unit, pdu, slaves)?);
    reply.extend(CRC.checksum(&reply).to_le_bytes());
    Some(reply)
}

/// Takes the first whole Modbus TCP request out of `received`.
pub fn take_tcp_frame(received: &mut Vec<u8>) -> Option<Vec<u8>> {
    let length = 6 + usize::from(u16::from_be_bytes([*received.get(4)?, *received.get(5)?]));
    (received.len() >= length).then(|| received.drain(..length).collect())
}

pub fn answer_tcp(frame: &[u8], slaves: impl Slaves) -> Option<Vec<u8>> {
    let [id_high, id_low, 0, 0, _, _, unit, pdu @ ..] = frame else { return None };
    let pdu = answer(*unit, pdu, slaves)?;
    let mut reply = vec![*id_high, *id_low, 0, 0, 0, pdu.len() as u8 + 1, *unit];
    reply.extend(pdu);
    Some(reply)
}

fn answer(unit: u8, pdu: &[u8], slaves: impl Slaves) -> Option<Vec<u8>> {
    let request = parse(pdu)?;
    Some(match slaves(unit, &request)? {
        Err(code) => vec![request.function | 0x80, code],
        Ok(words) if matches!(request.function, READ_HOLDING | READ_INPUT) => {
            [vec![request.function, 2 * words.len() as u8], to_bytes(&words)].concat()
        }
        Ok(_) => pdu.get(..5)?.to_vec(),
    })
}

/// A malformed request is ignored. One with an unknown function is left for the unit to refuse.
fn parse(pdu: &[u8]) -> Option<Request> {
    let (&function, body) = pdu.split_first()?;
    let (address, count, values) = match (function, &to_words(body)[..]) {
        (READ_HOLDING | READ_INPUT, &[address, count]) => (address, count, Vec::new()),
        (WRITE_COIL | WRITE_ONE, &[address, value]) => (address, 1, vec![value]),
        (WRITE_MANY, &[address, count, ..]) => {
            let (&length, data) = body[4..].split_first()?;
            let consistent = data.len() == usize::from(length) && data.len() == 2 * usize::from(count);
            consistent.then(|| (address, count, to_words(data)))?
        }
        (READ_HOLDING | READ_INPUT | WRITE_COIL | WRITE_ONE | WRITE_MANY, _) => return None,
        _ => (0, 0, Vec::new()),
    };
    Some(Request { received: Instant::now(), function, address, count, values })
}

pub fn to_words(bytes: &[u8]) -> Vec<u16> {
    bytes.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect()
}

pub fn to_bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}
