//! Where a machine stood in the past, by a replay that writes nothing.

use std::ops::Range;

use airfleet_analytics::{Output, Setup, Standing};
use airfleet_telemetry::Time;

use super::checkpoints::resume;
use crate::assets::AssetRef;
use crate::scan::Scan;
use crate::{Result, Store};

impl Store {
    /// Where the machine stood just after a time, by its samples up to then.
    pub(crate) async fn standing_at(&self, asset: &AssetRef, time: Time) -> Result<Standing> {
        let mut tx = self.snapshot().await?;
        let (resumed_at, mut replay) = resume(&mut tx, &[(asset.id, time)]).await?.remove(0);
        let (setup, mut output) = (Setup::new(&asset.signals, asset.max_gap, &[]), Output::default());
        let mut scan = Scan::open(&mut tx, asset.id, resumed_at..time + 1).await?;
        while let Some((_, rows)) = scan.next(&mut tx).await? {
            rows.iter().for_each(|row| replay.push(row, &setup, &mut output));
        }
        Ok(replay.finish(&setup, &mut output))
    }

    /// Where the machine stood at the end of each hour of `span` in which its run meter was read.
    pub(crate) async fn standing_each_hour(&self, asset: &AssetRef, span: Range<Time>) -> Result<Vec<Standing>> {
        let mut tx = self.snapshot().await?;
        let (resumed_at, mut replay) =
            resume(&mut tx, &[(asset.id, span.start.max(asset.expired_before))]).await?.remove(0);
        let (setup, mut standings) = (Setup::new(&asset.signals, asset.max_gap, &[]), Vec::new());
        let mut scan = Scan::open(&mut tx, asset.id, resumed_at..span.end).await?;
        while let Some((hour, rows)) = scan.next(&mut tx).await? {
            let mut output = Output::default();
            rows.iter().for_each(|row| replay.push(row, &setup, &mut output));
            let standing = replay.clone().finish(&setup, &mut output);
            if standing.run_meter.is_some_and(|reading| reading.time >= hour.max(span.start)) {
                standings.push(standing);
            }
        }
        Ok(standings)
    }
}
