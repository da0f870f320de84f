//! What each column of a log gives.

use airfleet_telemetry::signals::split_unit;
use airfleet_telemetry::{Unit, check_signal_name, limits};

use crate::heading::{self, Heading, repeated};
use crate::{ColumnUse, Error, Result};

/// The signals that are known by their words, in any spelling and any unit.
const COMMON: [&str; 24] = [
    "outlet_pressure_bar",
    "sump_pressure_bar",
    "separator_drop_bar",
    "discharge_temperature_c",
    "run_hours",
    "loaded_hours",
    "starts",
    "load_cycles",
    "engine_speed_rpm",
    "coolant_temperature_c",
    "oil_pressure_bar",
    "fuel_level_pct",
    "battery_voltage_v",
    "charge_voltage_v",
    "motor_speed_rpm",
    "motor_current_a",
    "power_kw",
    "energy_kwh",
    "flow_m3_min",
    "load_pct",
    "ambient_temperature_c",
    "ambient_humidity_pct",
    "latitude_deg",
    "longitude_deg",
];

const DIFFERENCES: [&str; 6] = ["rise", "drop", "delta", "diff", "difference", "differential"];

/// The columns that are no signal, each with the titles that mean it, the surest first.
const ROLES: [&[&str]; 7] = [
    &["time", "timestamp", "datetime", "time_utc", "timestamp_utc", "datetime_utc", "local_time"],
    &["date"],
    &["utc_offset_minutes"],
    &["state", "machine_state", "status"],
    &["running"],
    &["loaded", "load"],
    &["asset", "key"],
];

pub(super) struct Columns {
    pub time: Option<Heading>,
    pub date: Option<Heading>,
    pub utc_offset: Option<Heading>,
    pub state: Option<Heading>,
    pub running: Option<Heading>,
    pub loaded: Option<Heading>,
    pub asset: Option<Heading>,
    pub signals: Vec<Signal>,
}

pub(super) struct Signal {
    pub heading: Heading,
    pub name: String,
    pub unit: Option<&'static Unit>,
}

impl Signal {
    /// A rise of 9 °F is one of 5 °C, whatever the two scales' zeros.
    pub fn to_metric(&self, number: f64) -> f64 {
        let is_difference = || self.name.split('_').any(|word| DIFFERENCES.contains(&word));
        match self.unit {
            Some(unit) if unit.offset != 0.0 && is_difference() => number * unit.factor,
            Some(unit) => unit.to_metric(number),
            None => number,
        }
    }
}

pub(super) fn is_known(heading: &Heading, own: &[String]) -> bool {
    ROLES.iter().any(|titles| heading.is_any(titles)) || signal(heading, own).is_some()
}

impl Columns {
    /// `own` are the machine's signals so far, and `line` is the header's.
    pub fn find(headings: &[Heading], own: &[String], line: u64) -> Result<Self> {
        let mut roles: [Option<Heading>; 7] = Default::default();
        for (role, titles) in roles.iter_mut().zip(ROLES) {
            // "Load (%)" and "Loaded (h)" are signals.
            let is_quantity =
                |it: &Heading| titles[0] == "loaded" && it.note.as_deref().and_then(heading::unit).is_some();
            let titled =
                |title| headings.iter().filter(|it| it.is_any(&[title]) && !is_quantity(it)).collect::<Vec<_>>();
            match titles.iter().map(|title| titled(title)).find(|found| !found.is_empty()).as_deref() {
                Some([first, second, ..]) => return Err(second.error(line, repeated(first, titles[0]))),
                found => *role = found.map(|found| found[0].clone()),
            }
        }

        let mut signals: Vec<Signal> = Vec::new();
        for heading in headings.iter().filter(|it| !roles.iter().flatten().any(|role| role.index == it.index)) {
            let Some(found) = signal(heading, own) else { continue };
            let (name, unit) = found.map_err(|problem| heading.error(line, problem))?;
            if let Some(first) = signals.iter().find(|signal| signal.name == name) {
                return Err(heading.error(line, repeated(&first.heading, &name)));
            }
            signals.push(Signal { heading: heading.clone(), name, unit });
        }
        if own.len() + signals.iter().filter(|signal| !own.contains(&signal.name)).count() > limits::SIGNALS_PER_ASSET {
            return Err(Error::on_line(
                line,
                format!("the asset would have over {} signals", limits::SIGNALS_PER_ASSET),
            ));
        }
        let [time, date, utc_offset, state, running, loaded, asset] = roles;
        Ok(Self { time, date, utc_offset, state, running, loaded, asset, signals })
    }

    /// `for_state` are the columns that the state comes from.
    pub fn use_of(&self, heading: &Heading, for_state: &[usize]) -> ColumnUse {
        let is = |role: &Option<Heading>| role.as_ref().is_some_and(|it| it.index == heading.index);
        let signal = self.signals.iter().find(|signal| signal.heading.index == heading.index);
        let read_as = match signal {
            Some(signal) => Some(signal.name.as_str()),
            None if is(&self.time) || is(&self.date) || is(&self.utc_offset) => Some("time"),
            None if is(&self.asset) => Some("asset"),
            None => for_state.contains(&heading.index).then_some("state"),
        };
        let unit = signal.and_then(|signal| Some(signal.unit?.name.to_owned()));
        ColumnUse { title: heading.title.clone(), read_as: read_as.map(str::to_owned), unit }
    }
}

/// A column is a signal if it is a known one, has a unit, or is mapped. Gives its name, and the unit to convert from.
fn signal(heading: &Heading, own: &[String]) -> Option<Result<(String, Option<&'static Unit>), String>> {
    if heading.name.is_empty() {
        return None;
    }
    let exact = own.iter().map(String::as_str).filter(|name| *name == heading.name);
    let mut known = exact.chain(COMMON).chain(own.iter().map(String::as_str));
    if let Some(found) = known.find_map(|name| Some(heading.measures(name)?.map(|unit| (name.to_owned(), unit)))) {
        return Some(found);
    }
    let (name, unit) = match (heading.foreign_ending(), heading.note.as_deref().and_then(heading::unit)) {
        (Some((stem, unit)), _) => (format!("{stem}{}", unit.ending), Some(unit)),
        (None, Some(unit)) => (format!("{}{}", heading.name.trim_end_matches(unit.ending), unit.ending), Some(unit)),
        (None, None) if heading.mapped || split_unit(&heading.name).1.is_some() => (heading.name.clone(), None),
        (None, None) => return None,
    };
    match check_signal_name(&name) {
        Ok(()) => Some(Ok((name, unit))),
        Err(error) => heading.mapped.then(|| Err(error.to_string())),
    }
}
