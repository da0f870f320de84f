//! `/users`

use airfleet_store::users::{User, UserSettings};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::prelude::*;
use crate::invitations::PasswordLink;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_users, create_user))
        .routes(routes!(get_user, update_user, delete_user))
        .routes(routes!(create_password_link))
}

body_schema!(UserPatch, optional_fields::<UserSettings>());

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct UserPath {
    /// Their id or their address.
    user: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct LinkRequest {
    /// Also mails it to them.
    #[serde(default)]
    mail: bool,
}

/// List the dashboard's users (admin)
#[utoipa::path(
    get, path = "/users", tag = "Access", params(Paging),
    responses((status = OK, description = "By address", body = Page<User>)),
)]
async fn list_users(State(app): State<App>, Caller(actor): Caller, Query(paging): Query<Paging>) -> Answer<Page<User>> {
    Ok(Json(app.store.users(&actor, &paging).await?))
}

/// Create a user (admin)
///
/// They have no password until they follow a link from `POST /users/{user}/link`.
#[utoipa::path(
    post, path = "/users", tag = "Access", request_body = UserSettings,
    responses((status = CREATED, description = "The user", body = User)),
)]
async fn create_user(State(app): State<App>, Caller(actor): Caller, Body(new): Body<UserSettings>) -> Created<User> {
    created(app.store.create_user(&actor, &new).await?)
}

/// Get a user (admin)
#[utoipa::path(
    get, path = "/users/{user}", tag = "Access", params(UserPath),
    responses((status = OK, description = "The user", body = User)),
)]
async fn get_user(State(app): State<App>, Caller(actor): Caller, Path(path): Path<UserPath>) -> Answer<User> {
    Ok(Json(app.store.user(&actor, &path.user).await?))
}

/// Change a user (admin)
#[utoipa::path(
    patch, path = "/users/{user}", tag = "Access", params(UserPath), request_body = UserPatch,
    responses((status = OK, description = "The user", body = User)),
)]
async fn update_user(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(path): Path<UserPath>,
    Body(patch): Body<Patch>,
) -> Answer<User> {
    Ok(Json(app.store.update_user(&actor, &path.user, &patch).await?))
}

/// Remove a user (admin)
///
/// They are signed out at once. The only administrator who can sign in cannot be removed.
#[utoipa::path(
    delete, path = "/users/{user}", tag = "Access", params(UserPath),
    responses((status = NO_CONTENT, description = "Removed")),
)]
async fn delete_user(State(app): State<App>, Caller(actor): Caller, Path(path): Path<UserPath>) -> Done {
    app.store.delete_user(&actor, &path.user).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Invite a user, or let them reset their password (admin)
#[utoipa::path(
    post, path = "/users/{user}/link", tag = "Access", params(UserPath), request_body = LinkRequest,
    responses((status = CREATED, description = "The link. Their earlier ones no longer work.", body = PasswordLink)),
)]
async fn create_password_link(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(path): Path<UserPath>,
    Body(request): Body<LinkRequest>,
) -> Created<PasswordLink> {
    let user = app.store.user(&actor, &path.user).await?;
    created(app.password_link(&actor, &user, request.mail).await?)
}
