//! `/assets/{asset}/commands`

use airfleet_store::commands::{Command, NewCommand};
use uuid::Uuid;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_commands, create_command)).routes(routes!(get_command))
}

/// Send a command to an asset's controller (technician; admin to start, stop, load or unload)
///
/// It runs only if the gateway's own config allows it, at most once, and never after it expires. Follow its `status`
/// at `/commands/{id}`.
#[utoipa::path(
    post, path = "/assets/{asset}/commands", tag = "Controllers", params(AssetPath), request_body = NewCommand,
    responses((status = ACCEPTED, description = "The command, queued", body = Command)),
)]
async fn create_command(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Body(new): Body<NewCommand>,
) -> Accepted<Command> {
    accepted(app.store.create_command(&actor, &asset, &new).await?)
}

/// List an asset's commands
#[utoipa::path(
    get, path = "/assets/{asset}/commands", tag = "Controllers", params(AssetPath, Paging),
    responses((status = OK, description = "Newest first", body = Page<Command>)),
)]
async fn list_commands(
    State(app): State<App>,
    OnAsset(actor, asset): OnAsset,
    Query(paging): Query<Paging>,
) -> Answer<Page<Command>> {
    Ok(Json(app.store.commands(&actor, &asset, &paging).await?))
}

/// Get a command
#[utoipa::path(
    get, path = "/commands/{id}", tag = "Controllers", params(("id" = Uuid, Path)),
    responses((status = OK, description = "The command", body = Command)),
)]
async fn get_command(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Answer<Command> {
    Ok(Json(app.store.command(&actor, id).await?))
}
