//! Finds a ComBox-P, and the nodes behind it.

use std::time::Duration;

use airfleet_controllers::elektronikon;
use airfleet_controllers::elektronikon::mailbox::{NODE_LIST, Records};
use anyhow::Context;

use super::{Found, Scan};
use crate::bus::profibus::dp::{self, Addresses};
use crate::bus::profibus::{ComBox, Gateway, Route};
use crate::bus::{BusError, Endpoint, SerialLine, Timing, Wire};

impl Scan {
    pub(super) fn gateway(&self, endpoint: Endpoint) -> anyhow::Result<Found> {
        let Self { records, gateway_unit: unit, output_register, input_register, .. } = *self;
        let devices =
            self.nodes(&endpoint, Route::Gateway(Gateway { unit, output_register, input_register }), records)?;
        let registers = format!("output_register = {output_register}\ninput_register = {input_register}\n");
        Ok(Found {
            endpoint,
            settings: format!("records = {}\ngateway_unit = {unit}\n{registers}", records.count()),
            devices,
        })
    }

    /// Stops at the first ComBox-P, since a port serves one.
    pub(super) fn dp(&self, endpoint: Endpoint) -> anyhow::Result<Found> {
        const MASTER: u8 = 0;
        let stations = self.units.clone().map_or_else(|| (1..=125).collect(), |units| units.0);
        let mut line = dp::Line::new(Wire::new(endpoint.clone(), self.trace), MASTER);
        let (progress, mut free) = (self.progress(&endpoint, stations.len()), None);
        for station in progress.wrap_iter(stations.into_iter().filter(|&station| station <= 125)) {
            let remark = match line.diagnose(station, self.timing()) {
                Err(error @ BusError::Link(_)) => return Err(error.into()),
                Err(_) => continue,
                Ok(found) if !found.may_be_a_combox() => {
                    format!("is no ComBox-P (ident {:#06X})", found.ident_number)
                }
                Ok(dp::Diagnosis { master: Some(other), .. }) if other != MASTER => {
                    format!("belongs to master {other}, and is left alone")
                }
                Ok(_) => {
                    free = Some(station);
                    break;
                }
            };
            progress.suspend(|| eprintln!("station {station} {remark}"));
        }
        progress.finish_and_clear();
        drop(line);
        let (Some(station), Endpoint::Serial(SerialLine { baud, .. })) = (free, &endpoint) else {
            return Ok(Found { endpoint, settings: String::new(), devices: Vec::new() });
        };
        // The ComBox-P refuses every configuration but its own.
        let route = Route::Dp(Addresses { station, master: MASTER });
        let (records, devices) = Records::ALL
            .into_iter()
            .find_map(|records| self.nodes(&endpoint, route, records).ok().map(|nodes| (records, nodes)))
            .with_context(|| format!("station {station} exchanges no data"))?;
        let settings = format!("baud = {baud}\nstation = {station}\nrecords = {}\n", records.count());
        Ok(Found { endpoint, settings, devices })
    }

    fn nodes(
        &self,
        endpoint: &Endpoint,
        route: Route,
        records: Records,
    ) -> Result<Vec<(u8, Option<&'static str>)>, BusError> {
        let mut combox = ComBox::new(Wire::new(endpoint.clone(), self.trace), route, records);
        let timing = Timing { timeout: self.timeout.max(Duration::from_secs(1)), ..self.timing() };
        let mut ask = || combox.read(NODE_LIST.0, &[NODE_LIST.1], timing);
        let list = ask().or_else(|_| ask())?.pop().unwrap_or(Ok(0))?;
        let nodes = (1..=30)
            .filter(|node| list >> (node - 1) & 1 == 1)
            .inspect(|node| eprintln!("node {node} is an Elektronikon"));
        Ok(nodes.map(|node| (node, Some(elektronikon::MODEL))).collect())
    }
}
