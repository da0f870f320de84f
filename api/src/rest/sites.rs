//! `/sites`

use airfleet_store::Window;
use airfleet_store::climate::Climate;
use airfleet_store::sites::Site;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_sites, create_site))
        .routes(routes!(get_site, update_site))
        .routes(routes!(get_climate))
}

body_schema!(SitePatch, optional_fields::<Site>());

/// List sites
#[utoipa::path(get, path = "/sites", tag = "Sites", params(Paging), responses((status = OK, description = "By key", body = Page<Site>)))]
async fn list_sites(State(app): State<App>, Caller(actor): Caller, Query(paging): Query<Paging>) -> Answer<Page<Site>> {
    Ok(Json(app.store.sites(&actor, &paging).await?))
}

/// Create a site (admin)
#[utoipa::path(post, path = "/sites", tag = "Sites", request_body = Site, responses((status = CREATED, description = "The site", body = Site)))]
async fn create_site(State(app): State<App>, Caller(actor): Caller, Body(site): Body<Site>) -> Created<Site> {
    app.store.create_site(&actor, &site).await?;
    created(site)
}

/// Get a site
#[utoipa::path(
    get, path = "/sites/{site}", tag = "Sites", params(("site" = String, Path, description = "Its key")),
    responses((status = OK, description = "The site", body = Site)),
)]
async fn get_site(State(app): State<App>, Caller(actor): Caller, Path(key): Path<String>) -> Answer<Site> {
    Ok(Json(app.store.site(&actor, &key).await?))
}

/// Change a site (admin)
#[utoipa::path(
    patch, path = "/sites/{site}", tag = "Sites", params(("site" = String, Path, description = "Its key")), request_body = SitePatch,
    responses((status = OK, description = "The site", body = Site)),
)]
async fn update_site(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(key): Path<String>,
    Body(patch): Body<Patch>,
) -> Answer<Site> {
    Ok(Json(app.store.update_site(&actor, &key, &patch).await?))
}

/// Get the temperature and humidity of a site's rooms
///
/// Over the last 7 days, unless the window says otherwise.
#[utoipa::path(
    get, path = "/sites/{site}/climate", tag = "Sites", params(("site" = String, Path, description = "Its key"), Window),
    responses((status = OK, description = "Its room sensors", body = Climate)),
)]
async fn get_climate(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(key): Path<String>,
    Query(window): Query<Window>,
) -> Answer<Climate> {
    Ok(Json(app.store.climate(&actor, &key, &window).await?))
}
