//! `/assets/{asset}/service-plans`

use airfleet_store::plans::{AssetPlan, Plan};
use utoipa::openapi::Object;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_plans, create_plan)).routes(routes!(update_plan, delete_plan))
}

body_schema!(NewAssetPlan, fields(&["key", "name", "last_done_at"]));
body_schema!(AssetPlanPatch, fields(&[]));

fn fields(required: &[&str]) -> Object {
    let start = "Where counting starts: an RFC 3339 time, or a date, which means midnight at the site.";
    let meter = "The hour meter then (the loaded one for that basis). Give it if that was before the first sample.";
    let mut object = with_field::<f64>(
        with_field::<String>(optional_fields::<Plan>(), "last_done_at", start),
        "last_done_hours",
        meter,
    );
    object.required = required.iter().map(ToString::to_string).collect();
    object.description.take_if(|_| !required.is_empty());
    object
}

/// List an asset's plans
#[utoipa::path(
    get, path = "/assets/{asset}/service-plans", tag = "Maintenance", params(AssetPath, Paging),
    responses((status = OK, description = "By key", body = Page<AssetPlan>)),
)]
async fn list_plans(
    State(app): State<App>,
    OnAsset(_, asset): OnAsset,
    Query(paging): Query<Paging>,
) -> Answer<Page<AssetPlan>> {
    Ok(Json(app.store.plans(&asset, &paging).await?))
}

/// Plan a service by hours, by months, or whichever comes first (technician)
#[utoipa::path(
    post, path = "/assets/{asset}/service-plans", tag = "Maintenance", params(AssetPath), request_body = NewAssetPlan,
    responses((status = CREATED, description = "The plan", body = AssetPlan)),
)]
async fn create_plan(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Body(fields): Body<Patch>,
) -> Created<AssetPlan> {
    created(app.store.create_plan(&actor, &asset, &fields).await?)
}

/// Change a plan (technician)
#[utoipa::path(
    patch, path = "/assets/{asset}/service-plans/{plan}", tag = "Maintenance", params(AssetPath, ("plan" = String, Path, description = "Its key")),
    request_body = AssetPlanPatch, responses((status = OK, description = "The plan", body = AssetPlan)),
)]
async fn update_plan(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Path((_, key)): Path<(String, String)>,
    Body(patch): Body<Patch>,
) -> Answer<AssetPlan> {
    Ok(Json(app.store.update_plan(&actor, &asset, &key, &patch).await?))
}

/// Delete a plan (technician)
#[utoipa::path(
    delete, path = "/assets/{asset}/service-plans/{plan}", tag = "Maintenance", params(AssetPath, ("plan" = String, Path, description = "Its key")),
    responses((status = NO_CONTENT, description = "Deleted. Its service records stay.")),
)]
async fn delete_plan(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Path((_, key)): Path<(String, String)>,
) -> Done {
    app.store.delete_plan(&actor, &asset, &key).await?;
    Ok(StatusCode::NO_CONTENT)
}
