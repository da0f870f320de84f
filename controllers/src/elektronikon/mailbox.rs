//! The ComBox-P's cyclic data, used as a mailbox: a header byte and 7-byte records, each way.
//!
//! The last answer stays in the input buffer until the next is ready, and a gateway keeps serving it after the slave
//! has died. So a [`Request`] carries sync bits that are not in the buffer already, and accepts only an answer that
//! repeats them along with every node and parameter.

/// The node and parameter whose data has a bit for each node that the ComBox-P has found.
pub const NODE_LIST: (u8, u16) = (0x7F, 0);
pub const IDENT_NUMBER: u16 = 0x0008;

const READ: u8 = 1;
const WRITE: u8 = 3;
const VALUES: u8 = 2;
const IMPOSSIBLE: u8 = 7;
const RECORD_BYTES: usize = 7;

/// How many records the ComBox-P's program was set up for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Records(u8);

impl Records {
    pub const ALL: [Self; 4] = [Self(1), Self(2), Self(4), Self(8)];

    pub fn new(count: i64) -> Option<Self> {
        Self::ALL.into_iter().find(|records| i64::from(records.0) == count)
    }

    pub fn count(self) -> usize {
        self.0.into()
    }

    /// The size of the input buffer, and of the output buffer.
    pub fn buffer_bytes(self) -> usize {
        8 * self.count()
    }

    /// The identifier bytes that a DP master must send: the input module, then the output module.
    pub fn configuration(self) -> &'static [u8] {
        match self.0 {
            1 => &[0x17, 0x27],
            2 => &[0x1F, 0x2F],
            4 => &[0x40, 0x9F, 0x80, 0x9F],
            _ => &[0x40, 0xBF, 0x80, 0xBF],
        }
    }
}

/// Why one record has no data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the ComBox-P reports error {0} ({meaning})", meaning = self.meaning())]
pub struct RecordError(pub u8);

impl RecordError {
    pub(super) const NO_SUCH_NODE: Self = Self(1);
    pub(super) const NO_SUCH_PARAMETER: Self = Self(2);
    pub(super) const NO_MCC: Self = Self(3);
    pub(super) const NO_VALID_DATA: Self = Self(5);

    /// The node is there, and has no such parameter.
    pub fn is_absence(self) -> bool {
        matches!(self, Self::NO_SUCH_PARAMETER | Self::NO_MCC)
    }

    /// After this error a write may have reached the controller all the same.
    pub fn leaves_doubt(self) -> bool {
        !matches!(self.0, 1..=4 | 6 | 7)
    }

    fn meaning(self) -> &'static str {
        match self.0 {
            1 => "no controller has this node number",
            2 => "the controller has no such parameter",
            3 => "no controller acts as multi-compressor master",
            4 => "the controller has no such command",
            5 => "it has no valid data from the controller; check the controller's power and CAN cable",
            6 => "an earlier command is still running",
            7 => "an earlier change of a setting is still running",
            _ => "not a documented code",
        }
    }
}

/// Why a whole request was turned down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the ComBox-P turned the request down with error {0} ({meaning})", meaning = self.meaning())]
pub struct HeaderError(pub u8);

impl HeaderError {
    fn meaning(self) -> &'static str {
        match self.0 {
            0 => "it cannot do this now",
            1 => "wrong number of records; is `records` right?",
            2 => "unknown function",
            3 => "a change must be a single record",
            _ => "not a documented code",
        }
    }
}

pub type Answer = Result<u32, RecordError>;

/// A read of one to eight parameters of one node, or a write of one.
#[derive(Debug, Clone, Copy)]
pub struct Request<'a> {
    pub sync: u8,
    node: u8,
    parameters: &'a [u16],
    written: Option<u16>,
}

impl<'a> Request<'a> {
    /// `input` is what the mailbox shows now, and `last_sync` what was last sent. The sync bits differ from both,
    /// and are never 00.
    pub fn new(node: u8, parameters: &'a [u16], input: &[u8], last_sync: u8) -> Self {
        let shown = input.first().map_or(0, |header| header >> 6);
        let next = last_sync % 3 + 1;
        Self { sync: if next == shown { next % 3 + 1 } else { next }, node, parameters, written: None }
    }

    /// Makes it a command, or a change of a setting.
    pub fn writing(self, value: u16) -> Self {
        Self { written: Some(value), ..self }
    }

    pub fn to_bytes(self, records: Records) -> Vec<u8> {
        let (function, data) = self.written.map_or((READ, [0; 2]), |value| (WRITE, value.to_be_bytes()));
        let mut bytes = vec![self.sync << 6 | function << 3 | self.parameters.len() as u8 & 7];
        for parameter in self.parameters {
            let [high, low] = parameter.to_be_bytes();
            bytes.extend([self.node, high, low, 0, 0, data[0], data[1]]);
        }
        bytes.resize(records.buffer_bytes(), 0);
        bytes
    }

    /// `None` until `input` holds the answer to this very request.
    pub fn answers(self, input: &[u8]) -> Option<Result<Vec<Answer>, HeaderError>> {
        let (header, records) = input.split_first()?;
        match (header >> 6 == self.sync, header >> 3 & 7, header & 7) {
            (true, VALUES, 0) => {}
            (true, VALUES | IMPOSSIBLE, code) | (true, _, code @ 1..) => return Some(Err(HeaderError(code))),
            _ => return None,
        }
        let records = records.as_chunks::<RECORD_BYTES>().0.get(..self.parameters.len())?;
        let answer = |(&[node, high, low, data @ ..], &parameter): (&[u8; RECORD_BYTES], &u16)| {
            (node & 0x7F == self.node && u16::from_be_bytes([high, low]) == parameter)
                .then(|| if node & 0x80 == 0 { Ok(u32::from_be_bytes(data)) } else { Err(RecordError(data[3])) })
        };
        records.iter().zip(self.parameters).map(answer).collect::<Option<_>>().map(Ok)
    }
}
