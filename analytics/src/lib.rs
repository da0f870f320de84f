//! Usage, meters, forecasts and findings, as pure functions.

pub mod forecast;
