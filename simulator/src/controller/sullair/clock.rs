//! The Sullair's real-time clock, which shows the site's time until it is set otherwise.

use airfleet_telemetry::Time;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::machine::Machine;

/// When it was set, and how far ahead of the site's time. Old log entries keep the time that it showed then.
#[derive(Default)]
pub struct Clock(Vec<(Time, SignedDuration)>);

impl Clock {
    /// Second, minute, hour, day, month, year and day of the week.
    pub fn fields(&self, machine: &Machine) -> [u16; 7] {
        let now = self.shown(machine, machine.time(), Time::MAX);
        let [second, minute, hour, day, month, weekday] =
            [now.second(), now.minute(), now.hour(), now.day(), now.month(), now.weekday().to_sunday_zero_offset()]
                .map(|field| field as u16);
        [second, minute, hour, day, month, now.year() as u16, weekday]
    }

    /// Takes the first six of [`Clock::fields`]. `None` if there is no such date.
    pub fn set(&mut self, machine: &Machine, fields: &[u16]) -> Option<()> {
        let &[second, minute, hour, day, month, year] = fields else { return None };
        let time =
            DateTime::new(year as i16, month as i8, day as i8, hour as i8, minute as i8, second as i8, 0).ok()?;
        self.0.push((machine.time(), time.duration_since(machine.spec.surroundings.local(machine.time()))));
        Some(())
    }

    /// A time as the logs hold it, with no year: `00MM MMDD DDDh hhhh` and `00mm mmmm 00ss ssss`.
    pub fn stamp(&self, machine: &Machine, time: Time) -> [u16; 2] {
        let shown = self.shown(machine, time, time);
        let [month, day, hour, minute, second] =
            [shown.month(), shown.day(), shown.hour(), shown.minute(), shown.second()].map(|field| field as u16);
        [month << 10 | day << 5 | hour, minute << 8 | second]
    }

    fn shown(&self, machine: &Machine, time: Time, as_set_before: Time) -> DateTime {
        let ahead = self.0.iter().rfind(|(set, _)| *set < as_set_before).map(|(_, ahead)| *ahead);
        machine.spec.surroundings.local(time).saturating_add(ahead.unwrap_or_default())
    }
}
