//! The DK-30's alarm, warning and service bits.

use airfleet_telemetry::{Fault, Severity};

/// Bit, code and text.
type Row = (u8, &'static str, &'static str);

const ALARMS: &[Row] = &[
    (0, "AL4", "Air temperature too high"),
    (1, "AL6", "Air temperature sensor failed"),
    (2, "AL7", "Air temperature too low"),
    (4, "AL2", "Air pressure too high"),
    (5, "AL3", "Air pressure sensor failed"),
    (7, "AL9", "PTC temperature too high"),
    (8, "A24", "Air temperature sensor 2 failed"),
    (9, "A23", "Air temperature 2 too high"),
    (10, "A25", "Air temperature 2 too low"),
    (11, "A22", "Air pressure sensor 2 failed"),
    (12, "A21", "Air pressure 2 too high"),
    (13, "A20", "Pressure difference too high"),
    (14, "A28", "Engine overload"),
    (15, "A29", "Air pressure 2 too low"),
    (16, "A12", "Coolant temperature sender failed"),
    (17, "A13", "Oil pressure sender failed"),
    (18, "A14", "Fuel level sender failed"),
    (19, "A11", "Charge alternator failed"),
    (20, "A15", "Oil pressure too low"),
    (21, "A30", "Coolant temperature too high"),
    (22, "AL8", "Engine failed to start"),
    (24, "A31", "Fuel level too low"),
    (25, "A33", "Low oil pressure switch"),
    (26, "A34", "High coolant temperature switch"),
    (27, "A35", "Low fuel level switch"),
    (28, "A36", "Air pressure safety switch"),
    (29, "A18", "Emergency stop"),
    (30, "A37", "Spare input"),
    (31, "A32", "Coolant level low"),
];

const WARNINGS: &[Row] = &[
    (2, "AL5", "Air temperature high"),
    (3, "A17", "Too many starts in an hour"),
    (4, "A26", "Battery voltage out of limits"),
    (5, "A27", "Temperature difference high"),
    (6, "A10", "Engine failed to stop"),
    (7, "A38", "Oil pressure low"),
    (8, "A39", "Coolant temperature high"),
    (9, "A40", "Fuel level low"),
    (10, "A33", "Low oil pressure switch"),
    (11, "A34", "High coolant temperature switch"),
    (12, "A35", "Low fuel level switch"),
    (13, "A36", "Air pressure safety switch"),
    (14, "A18", "Emergency stop"),
    (15, "A37", "Spare input"),
    (16, "A50", "Link to the other compressors lost"),
];

pub const SERVICES: &[Row] = &[
    (0, "SHA", "Service A due"),
    (1, "SHB", "Service B due"),
    (2, "SHC", "Service C due"),
    (3, "SHD", "Service D due"),
    (4, "SHE", "Service E due"),
];

fn table(severity: Severity) -> &'static [Row] {
    match severity {
        Severity::Shutdown => ALARMS,
        Severity::Warning => WARNINGS,
        Severity::Service => SERVICES,
    }
}

/// A code that can be either an alarm or a warning gives the alarm.
pub fn fault(code: &str) -> Option<Fault> {
    Severity::ALL.iter().rev().find_map(|&severity| {
        let (_, code, text) = table(severity).iter().find(|row| row.1 == code)?;
        Some(Fault { code: (*code).into(), severity, text: (*text).into() })
    })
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
