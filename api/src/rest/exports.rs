//! Lists as CSV files, and the monthly usage report.

use airfleet_store::assets::{AssetFilter, AssetRef};
use airfleet_store::billing::{Month, MonthlyUsage};
use airfleet_store::events::EventFilter;
use airfleet_store::services::ServiceFilter;
use airfleet_store::{Actor, Window};
use axum::response::Response;
use serde::Deserialize;
use utoipa::IntoParams;

use super::fleet::AtSite;
use super::history::Buckets;
use super::prelude::*;
use crate::exports::{CsvOptions, Export};

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_monthly_usage))
        .routes(routes!(export_monthly_usage))
        .routes(routes!(export_samples))
        .routes(routes!(export_usage))
        .routes(routes!(export_fleet_usage))
        .routes(routes!(export_events))
        .routes(routes!(export_services))
        .routes(routes!(export_service_records))
        .routes(routes!(export_assets))
}

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct InMonth {
    /// By each site's own calendar.
    #[param(value_type = String, example = "2026-03")]
    month: Month,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct OfAsset {
    /// Only this asset, by its key or its UUID.
    asset: Option<String>,
}

impl OfAsset {
    async fn find(&self, app: &App, actor: &Actor) -> Result<Option<AssetRef>, Problem> {
        let Some(name) = &self.asset else { return Ok(None) };
        Ok(Some(app.store.asset(actor, name).await?))
    }
}

/// Get a month's meter readings and hours, for billing
///
/// An item for each asset and site. `limit` counts assets, so a page may have more items than that, or none.
#[utoipa::path(
    get, path = "/fleet/monthly-usage", tag = "Fleet", params(InMonth, AtSite, Paging),
    responses((status = OK, description = "By key, and then by time", body = Page<MonthlyUsage>)),
)]
async fn get_monthly_usage(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(InMonth { month }): Query<InMonth>,
    Query(at): Query<AtSite>,
    Query(paging): Query<Paging>,
) -> Answer<Page<MonthlyUsage>> {
    Ok(Json(app.store.monthly_usage(&actor, at.site.as_ref(), month, &paging).await?))
}

/// Export a month's meter readings and hours
#[utoipa::path(
    get, path = "/fleet/monthly-usage.csv", tag = "Files", params(InMonth, AtSite, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_monthly_usage(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(InMonth { month }): Query<InMonth>,
    Query(AtSite { site }): Query<AtSite>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    Export { store: app.store, actor, options }.monthly_usage(site, month).await
}

/// Export an asset's samples
#[utoipa::path(
    get, path = "/assets/{asset}/samples.csv", tag = "Files", params(AssetPath, Window, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_samples(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Query(window): Query<Window>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    Export { store: app.store, actor, options }.samples(asset, window).await
}

/// Export an asset's hours
///
/// By the day over the last 30 days, unless `bucket` or the window says otherwise.
#[utoipa::path(
    get, path = "/assets/{asset}/usage.csv", tag = "Files", params(AssetPath, Window, Buckets, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_usage(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Query(window): Query<Window>,
    Query(buckets): Query<Buckets>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    Export { store: app.store, actor, options }.usage(asset, window, buckets.bucket).await
}

/// Export every asset's hours
#[utoipa::path(
    get, path = "/fleet/usage.csv", tag = "Files", params(AtSite, Window, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_fleet_usage(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(AtSite { site }): Query<AtSite>,
    Query(window): Query<Window>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    Export { store: app.store, actor, options }.fleet_usage(site, window).await
}

/// Export events
#[utoipa::path(
    get, path = "/events.csv", tag = "Files", params(OfAsset, EventFilter, Window, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_events(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(of): Query<OfAsset>,
    Query(filter): Query<EventFilter>,
    Query(window): Query<Window>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    let asset = of.find(&app, &actor).await?;
    Export { store: app.store, actor, options }.events(asset, filter, window).await
}

/// Export the due list
#[utoipa::path(
    get, path = "/services.csv", tag = "Files", params(ServiceFilter, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_services(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<ServiceFilter>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    Export { store: app.store, actor, options }.services(filter).await
}

/// Export service history
#[utoipa::path(
    get, path = "/service-records.csv", tag = "Files", params(OfAsset, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_service_records(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(of): Query<OfAsset>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    let asset = of.find(&app, &actor).await?;
    Export { store: app.store, actor, options }.service_records(asset).await
}

/// Export the asset register
#[utoipa::path(
    get, path = "/assets.csv", tag = "Files", params(AssetFilter, CsvOptions),
    responses((status = OK, description = "The file", body = String, content_type = "text/csv")),
)]
async fn export_assets(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(filter): Query<AssetFilter>,
    Query(options): Query<CsvOptions>,
) -> Result<Response, Problem> {
    Export { store: app.store, actor, options }.assets(filter).await
}
