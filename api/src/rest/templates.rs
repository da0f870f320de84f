//! `/service-templates`

use airfleet_store::templates::{Application, Applied, Template};

use super::prelude::*;

pub(super) fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(list_templates, create_template))
        .routes(routes!(update_template, delete_template))
        .routes(routes!(apply_template))
}

body_schema!(TemplatePatch, optional_fields::<Template>());

/// List templates of plans
#[utoipa::path(
    get, path = "/service-templates", tag = "Maintenance", params(Paging),
    responses((status = OK, description = "By key", body = Page<Template>)),
)]
async fn list_templates(
    State(app): State<App>,
    Caller(actor): Caller,
    Query(paging): Query<Paging>,
) -> Answer<Page<Template>> {
    Ok(Json(app.store.templates(&actor, &paging).await?))
}

/// Create a template (technician of every site)
#[utoipa::path(
    post, path = "/service-templates", tag = "Maintenance", request_body = Template,
    responses((status = CREATED, description = "The template", body = Template)),
)]
async fn create_template(
    State(app): State<App>,
    Caller(actor): Caller,
    Body(template): Body<Template>,
) -> Created<Template> {
    app.store.create_template(&actor, &template).await?;
    created(template)
}

/// Change a template (technician of every site)
///
/// Assets get the change when it is applied again.
#[utoipa::path(
    patch, path = "/service-templates/{template}", tag = "Maintenance", params(("template" = String, Path, description = "Its key")),
    request_body = TemplatePatch, responses((status = OK, description = "The template", body = Template)),
)]
async fn update_template(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(key): Path<String>,
    Body(patch): Body<Patch>,
) -> Answer<Template> {
    Ok(Json(app.store.update_template(&actor, &key, &patch).await?))
}

/// Delete a template (technician of every site)
#[utoipa::path(
    delete, path = "/service-templates/{template}", tag = "Maintenance", params(("template" = String, Path, description = "Its key")),
    responses((status = NO_CONTENT, description = "Deleted. The plans that it gave to assets stay.")),
)]
async fn delete_template(State(app): State<App>, Caller(actor): Caller, Path(key): Path<String>) -> Done {
    app.store.delete_template(&actor, &key).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Apply a template to some assets, or to a model (technician)
///
/// A plan that an asset already has takes the template's intervals, and keeps counting from where it was.
#[utoipa::path(
    post, path = "/service-templates/{template}/apply", tag = "Maintenance", params(("template" = String, Path, description = "Its key")),
    request_body = Application, responses((status = OK, description = "How many assets it reached", body = Applied)),
)]
async fn apply_template(
    State(app): State<App>,
    Caller(actor): Caller,
    Path(key): Path<String>,
    Body(to): Body<Application>,
) -> Answer<Applied> {
    Ok(Json(app.store.apply_template(&actor, &key, &to).await?))
}
