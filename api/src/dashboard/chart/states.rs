//! The timeline of stopped, unloaded and loaded. Each step is stacked by the share of it that each state took.

use airfleet_store::states::StateShares;

use super::{Chart, Readings, TimeRange};

/// From the foot up.
const STACK: [(&str, &str); 4] =
    [("loaded", "Loaded"), ("unloaded", "Unloaded"), ("estimated", "Running, estimated"), ("stopped", "Stopped")];

impl Chart {
    pub fn states(range: &TimeRange, steps: &[StateShares]) -> Self {
        let (_, step) = range.in_state_steps();
        let mut chart = Self::new("State", "states", range.span.clone(), &range.zone);
        let shares = |of: &StateShares| [of.loaded, of.unloaded, of.estimated, of.stopped];
        chart.readings = Readings::new("loaded {0}%, unloaded {1}%, stopped {2}%", range.step);

        let mut paths = STACK.map(|(class, _)| (class, String::new()));
        for run in steps.chunk_by(|earlier, later| shares(earlier) == shares(later)) {
            let mut foot = 0.0;
            for ((_, path), share) in paths.iter_mut().zip(shares(&run[0])) {
                *path += &chart.bar(run[0].time..run[run.len() - 1].time + step, foot..foot + share);
                foot += share;
            }
        }
        for seen in steps.iter().filter(|it| it.loaded + it.unloaded + it.stopped > 0.0) {
            let percents = [seen.loaded, seen.unloaded, seen.stopped].map(|share| share * 100.0);
            chart.add_reading(seen.time..seen.time + step, &percents, 0);
        }
        let is_drawn = |class: &str| paths.iter().any(|(drawn, path)| *drawn == class && !path.is_empty());
        chart.legend = STACK.into_iter().filter(|(class, _)| *class != "estimated" || is_drawn(class)).collect();
        chart.legend.push(("gap", "No data"));
        chart.layers = paths.into();
        chart
    }
}
