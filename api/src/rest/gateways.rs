//! `/gateways`

use airfleet_store::gateways::{Gateway, GatewaySecret, GatewaySettings, NewGateway};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_gateways, create_gateway))
        .routes(routes!(get_gateway, update_gateway))
        .routes(routes!(rotate_gateway))
        .routes(routes!(revoke_gateway))
}

/// List gateways, with their health
#[utoipa::path(get, path = "/gateways", tag = "Gateways", params(Paging), responses((status = OK, description = "By key", body = Page<Gateway>)))]
async fn list_gateways(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<Gateway>> {
    Ok(Json(app.store.gateways(&actor, &paging).await?))
}

/// Register a gateway (admin)
#[utoipa::path(
    post, path = "/gateways", tag = "Gateways", request_body = NewGateway,
    responses((status = CREATED, description = "Its password, which works at once and is never shown again", body = GatewaySecret)),
)]
async fn create_gateway(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(new): Body<NewGateway>,
) -> Created<GatewaySecret> {
    let secret = app.store.create_gateway(&actor, &new).await?;
    app.sync_broker(&secret.key, Some(&secret.password)).await?;
    created(secret)
}

/// Get a gateway
#[utoipa::path(
    get, path = "/gateways/{gateway}", tag = "Gateways", params(("gateway" = String, Path, description = "Its key")),
    responses((status = OK, description = "The gateway", body = Gateway)),
)]
async fn get_gateway(State(app): State<App>, Caller(actor): Caller, Path(key): Path<String>) -> Answer<Gateway> {
    Ok(Json(app.store.gateway(&actor, &key).await?))
}

/// Change a gateway (admin)
#[utoipa::path(
    patch, path = "/gateways/{gateway}", tag = "Gateways", params(("gateway" = String, Path, description = "Its key")),
    request_body = GatewaySettings, responses((status = OK, description = "The gateway", body = Gateway)),
)]
async fn update_gateway(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(key): Path<String>,
    Body(patch): Body<Patch>,
) -> Answer<Gateway> {
    Ok(Json(app.store.update_gateway(&actor, &key, &patch).await?))
}

/// Give a gateway a new password (admin)
///
/// The old one stops working and its connection ends. This also lets a revoked gateway back in.
#[utoipa::path(
    post, path = "/gateways/{gateway}/rotate", tag = "Gateways", params(("gateway" = String, Path, description = "Its key")),
    responses((status = OK, description = "The new password, which is never shown again", body = GatewaySecret)),
)]
async fn rotate_gateway(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(key): Path<String>,
) -> Answer<GatewaySecret> {
    let secret = app.store.rotate_gateway(&actor, &key).await?;
    app.sync_broker(&secret.key, Some(&secret.password)).await?;
    Ok(Json(secret))
}

/// Shut a gateway out (admin)
///
/// Its connection ends, and nothing more is taken from it. Its assets and their history stay.
#[utoipa::path(
    post, path = "/gateways/{gateway}/revoke", tag = "Gateways", params(("gateway" = String, Path, description = "Its key")),
    responses((status = NO_CONTENT, description = "Revoked")),
)]
async fn revoke_gateway(State(app): State<App>, Caller(actor): Caller, Path(key): Path<String>) -> Done {
    let key = app.store.revoke_gateway(&actor, &key).await?;
    app.sync_broker(&key, None).await?;
    Ok(StatusCode::NO_CONTENT)
}
