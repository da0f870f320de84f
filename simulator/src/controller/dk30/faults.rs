//! The DK-30's alarm, warning and service bits.

use airfleet_telemetry::{Fault, Severity};

/// A bit and its code.
type Row = (u8, &'static str);

#[rustfmt::skip]
const ALARMS: &[Row] = &[
    (0, "AL4"), (1, "AL6"), (2, "AL7"), (4, "AL2"), (5, "AL3"), (7, "AL9"), (8, "A24"), (9, "A23"),
    (10, "A25"), (11, "A22"), (12, "A21"), (13, "A20"), (14, "A28"), (15, "A29"), (16, "A12"), (17, "A13"),
    (18, "A14"), (19, "A11"), (20, "A15"), (21, "A30"), (22, "AL8"), (24, "A31"), (25, "A33"), (26, "A34"),
    (27, "A35"), (28, "A36"), (29, "A18"), (30, "A37"), (31, "A32"),
];

#[rustfmt::skip]
const WARNINGS: &[Row] = &[
    (2, "AL5"), (3, "A17"), (4, "A26"), (5, "A27"), (6, "A10"), (7, "A38"), (8, "A39"), (9, "A40"),
    (10, "A33"), (11, "A34"), (12, "A35"), (13, "A36"), (14, "A18"), (15, "A37"), (16, "A50"),
];

pub const SERVICES: &[Row] = &[(0, "SHA"), (1, "SHb"), (2, "SHC"), (3, "SHd"), (4, "SHE")];

fn table(severity: Severity) -> &'static [Row] {
    match severity {
        Severity::Shutdown => ALARMS,
        Severity::Warning => WARNINGS,
        Severity::Service => SERVICES,
    }
}

/// A code that can be either an alarm or a warning is taken as the alarm.
pub fn severity(code: &str) -> Option<Severity> {
    Severity::ALL.iter().rev().copied().find(|&severity| table(severity).iter().any(|row| row.1 == code))
}

/// The alarm, warning or service record.
pub fn record(faults: &[Fault], severity: Severity) -> u32 {
    let is_up = |code| faults.iter().any(|fault| fault.severity == severity && fault.code == code);
    table(severity).iter().filter(|row| is_up(row.1)).fold(0, |record, row| record | 1 << row.0)
}

/// The number that stands for a code in the history: 4 for AL4, 100 for SHA.
pub fn number(code: &str) -> u16 {
    match SERVICES.iter().find(|row| row.1 == code) {
        Some(row) => 100 + u16::from(row.0),
        None => code.trim_start_matches(['A', 'L']).parse().unwrap_or(0),
    }
}
