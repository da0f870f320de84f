//! Energy and fuel.

use airfleet_store::Window;
use airfleet_store::energy::{AssetEnergy, EnergyReport};

use super::fleet::AtSite;
use super::history::Buckets;
use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(get_energy))
        .routes(routes!(get_fleet_energy))
        .routes(routes!(list_energy_by_asset))
}

/// Get an asset's energy or fuel, and its cost
///
/// Over the last 30 days at its site, unless the window says otherwise.
#[utoipa::path(
    get, path = "/assets/{asset}/energy", tag = "Findings", params(AssetPath, Window, Buckets),
    responses((status = OK, description = "The total, and buckets that sum to it", body = EnergyReport)),
)]
async fn get_energy(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(window): Query<Window>,
    Query(buckets): Query<Buckets>,
) -> Answer<EnergyReport> {
    Ok(Json(app.store.energy(&asset, &window, buckets.bucket).await?))
}

/// Get the energy and fuel of the fleet or a site
///
/// Over the last 30 days, unless the window says otherwise. A date is midnight at each asset's own site. With `site`,
/// only the time that each asset spent there counts.
#[utoipa::path(
    get, path = "/fleet/energy", tag = "Findings", params(AtSite, Window, Buckets),
    responses((status = OK, description = "The total, and buckets that sum to it", body = EnergyReport)),
)]
async fn get_fleet_energy(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(at): Query<AtSite>,
    Query(window): Query<Window>,
    Query(buckets): Query<Buckets>,
) -> Answer<EnergyReport> {
    Ok(Json(app.store.fleet_energy(&actor, at.site.as_ref(), &window, buckets.bucket).await?))
}

/// List every asset's energy or fuel
#[utoipa::path(
    get, path = "/fleet/energy/assets", tag = "Findings", params(AtSite, Window, Paging),
    responses((status = OK, description = "By key. They add up to the fleet's total.", body = Page<AssetEnergy>)),
)]
async fn list_energy_by_asset(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(at): Query<AtSite>,
    Query(window): Query<Window>,
    Query(paging): Query<Paging>,
) -> Answer<Page<AssetEnergy>> {
    Ok(Json(app.store.energy_by_asset(&actor, at.site.as_ref(), &window, &paging).await?))
}
