//! Notices a wrong word order from the hour meter, before anyone is billed on it.

use crate::map::{Kind, Signal, Snapshot};

/// Over 30 years of running without a stop.
const MOST_HOURS: f64 = 300_000.0;

#[derive(Debug, Clone, Default)]
pub(super) struct OrderWatch {
    previous: Option<u32>,
    ticks_in_high_word: bool,
}

impl OrderWatch {
    /// Advice, for as long as the meter only makes sense the other way round.
    pub fn check(&mut self, snapshot: &Snapshot, meter: &Signal) -> Option<String> {
        let point = &snapshot.points[meter.point];
        if !matches!(point.kind, Kind::U32 | Kind::I32) || point.word_order.is_some() {
            return None;
        }
        let raw = snapshot.raw(meter.point)? as i64 as u32;
        let swapped = raw.rotate_left(16);
        let is_believable = |count: u32| meter.scale.apply(f64::from(count)) <= MOST_HOURS;
        if let Some(previous) = self.previous.replace(raw).filter(|&previous| previous != raw) {
            let step = |before: u32, now: u32| (1..=3).contains(&now.wrapping_sub(before));
            self.ticks_in_high_word = step(previous.rotate_left(16), swapped) && !step(previous, raw);
        }
        (is_believable(swapped) && (self.ticks_in_high_word || !is_believable(raw))).then(|| {
            let (order, other) = (snapshot.word_order, snapshot.word_order.other());
            format!(
                "the hour meter makes no sense read {order}, so 32-bit values are withheld: \
                 set word_order = \"{other}\" for this device"
            )
        })
    }
}
