//! `/rules`

use airfleet_store::rules::Rule;

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new().routes(routes!(list_rules, create_rule)).routes(routes!(delete_rule))
}

/// List rules (viewer of every site)
#[utoipa::path(get, path = "/rules", tag = "Events", params(Paging), responses((status = OK, description = "By key", body = Page<Rule>)))]
async fn list_rules(State(app): State<App>, Caller(actor): Caller, Query(paging): Query<Paging>) -> Answer<Page<Rule>> {
    Ok(Json(app.store.rules(&actor, &paging).await?))
}

/// Watch for a signal past a limit, or for silence (admin)
#[utoipa::path(post, path = "/rules", tag = "Events", request_body = Rule, responses((status = CREATED, description = "The rule", body = Rule)))]
async fn create_rule(State(app): State<App>, Caller(actor): Caller, Body(rule): Body<Rule>) -> Created<Rule> {
    app.store.create_rule(&actor, &rule).await?;
    created(rule)
}

/// Delete a rule (admin)
#[utoipa::path(
    delete, path = "/rules/{rule}", tag = "Events", params(("rule" = String, Path, description = "Its key")),
    responses((status = NO_CONTENT, description = "Deleted. Its events stay, and those that are active end.")),
)]
async fn delete_rule(State(app): State<App>, Caller(actor): Caller, Path(key): Path<String>) -> Done {
    app.store.delete_rule(&actor, &key).await?;
    Ok(StatusCode::NO_CONTENT)
}
