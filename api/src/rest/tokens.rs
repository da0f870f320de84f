//! `/tokens`

use airfleet_store::tokens::{NewToken, Token, TokenSecret};
use uuid::Uuid;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_tokens, create_token))
        .routes(routes!(revoke_token))
        .routes(routes!(rotate_token))
}

/// List tokens (admin)
#[utoipa::path(get, path = "/tokens", tag = "Access", params(Paging), responses((status = OK, description = "Oldest first", body = Page<Token>)))]
async fn list_tokens(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<Token>> {
    Ok(Json(app.store.tokens(&actor, &paging).await?))
}

/// Create a token (admin)
#[utoipa::path(
    post, path = "/tokens", tag = "Access", request_body = NewToken,
    responses((status = CREATED, description = "Its secret, which is never shown again", body = TokenSecret)),
)]
async fn create_token(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(new): Body<NewToken>,
) -> Created<TokenSecret> {
    created(app.store.create_token(&actor, &new).await?)
}

/// Give a token a new secret (admin)
#[utoipa::path(
    post, path = "/tokens/{id}/rotate", tag = "Access", params(("id" = Uuid, Path)),
    responses((status = OK, description = "The new secret. The old one no longer works.", body = TokenSecret)),
)]
async fn rotate_token(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Answer<TokenSecret> {
    Ok(Json(app.store.rotate_token(&actor, id).await?))
}

/// Revoke a token (admin)
#[utoipa::path(delete, path = "/tokens/{id}", tag = "Access", params(("id" = Uuid, Path)), responses((status = NO_CONTENT, description = "Revoked")))]
async fn revoke_token(State(app): State<App>, Caller(actor): Caller, Path(id): Path<Uuid>) -> Done {
    app.store.revoke_token(&actor, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
