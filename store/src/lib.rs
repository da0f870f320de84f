//! All of Airfleet's SQL, and the sample codec.
//!
//! [`Store::commit`] appends samples as chunks and leaves the rest for later. A *refresh* of an asset seals its
//! chunks into blocks and brings everything derived up to date. [`Store::keep_fresh`] does that in the background,
//! and [`Store::asset`] does it on the spot, so one asset's answers always include what was acknowledged.
//!
//! Whatever reads or writes for a person takes an [`Actor`], and checks its role and sites itself.

mod access;
pub mod alerts;
pub mod assets;
pub mod audit;
pub mod billing;
pub mod calendars;
mod check;
mod chunks;
mod citus;
pub mod climate;
pub mod codec;
pub mod commands;
pub mod controller;
mod database;
mod date;
mod days;
pub mod digests;
pub mod energy;
pub mod equipment;
mod error;
pub mod events;
pub mod findings;
pub mod fleet;
pub mod gateways;
pub mod imports;
pub mod intake;
mod keys;
pub mod outbox;
mod page;
mod patch;
pub mod plans;
pub mod readings;
pub mod records;
mod refresh;
pub mod rejected;
pub mod reliability;
mod removal;
pub mod rules;
pub mod samples;
mod scan;
mod secret;
pub mod series;
pub mod services;
mod signal_hours;
pub mod sites;
mod sql_users;
pub mod states;
pub mod subscriptions;
pub mod templates;
mod timelines;
pub mod tokens;
pub mod usage;
pub mod users;
pub mod visits;
pub mod webhooks;
mod window;

pub use access::{Actor, Role};
pub use database::{Options, Store, now};
pub use date::Date;
pub use error::{Error, Result};
pub use page::{Page, Paging};
pub use patch::{Patch, from_json};
pub use window::{Moment, Window};
