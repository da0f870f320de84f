//! An asset's past: samples, series and usage.

use airfleet_analytics::calendar::Bucket;
use airfleet_store::Window;
use airfleet_store::samples::Sample;
use airfleet_store::series::{Point, SeriesQuery};
use airfleet_store::usage::UsageReport;
use serde::Deserialize;
use utoipa::IntoParams;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_samples)).routes(routes!(get_series)).routes(routes!(get_usage))
}

/// List an asset's samples
#[utoipa::path(
    get, path = "/assets/{asset}/samples", tag = "History", params(AssetPath, Window, Paging),
    responses((status = OK, description = "Oldest first, glitches included", body = Page<Sample>)),
)]
async fn list_samples(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Sample>> {
    Ok(Json(app.store.samples(&asset, &window, &paging).await?))
}

/// Get a signal's minimum, mean and maximum in steps of time
///
/// Over the last day, unless the window says otherwise.
#[utoipa::path(
    get, path = "/assets/{asset}/series", tag = "History", params(AssetPath, SeriesQuery, Window, Paging),
    responses((status = OK, description = "Oldest first. A step with no reading is left out.", body = Page<Point>)),
)]
async fn get_series(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(query): Query<SeriesQuery>,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Point>> {
    Ok(Json(app.store.series(&asset, &query, &window, &paging).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Buckets {
    /// Splits the window by the site's calendar, into at most 10,000.
    pub bucket: Option<Bucket>,
}

/// Get an asset's run, loaded and weighted hours
///
/// Over the last 30 days at its site, unless the window says otherwise.
#[utoipa::path(
    get, path = "/assets/{asset}/usage", tag = "History", params(AssetPath, Window, Buckets),
    responses((status = OK, description = "The total, and buckets that sum to it", body = UsageReport)),
)]
async fn get_usage(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(window): Query<Window>,
    Query(buckets): Query<Buckets>,
) -> Answer<UsageReport> {
    Ok(Json(app.store.usage(&asset, &window, buckets.bucket).await?))
}
