//! What a handler answers with when it has no page to show.

use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Redirect, Response};

use super::url::Url;
use super::view::{Link, Page, Prose, format};
use crate::problem::Problem;

pub type Reply = Result<Response, Failure>;

pub enum Failure {
    /// Shown beside its field if it has one and a form is open, and else as a page of its own.
    Problem(Problem),
    /// Leads to the sign-in page, and from there back to this address.
    SignedOut(Url),
}

impl Failure {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self::Problem(Problem::new(status, detail))
    }

    pub fn not_found(what: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no such {what}"))
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}

impl From<airfleet_store::Error> for Failure {
    fn from(error: airfleet_store::Error) -> Self {
        Self::Problem(error.into())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let problem = match self {
            Self::Problem(problem) => problem,
            Self::SignedOut(url) => {
                let next = Some(url.to_string()).filter(|next| next != "/" && next != "/sign-out");
                return Redirect::to(&Url::new("/sign-in").with_all("next", next).to_string()).into_response();
            }
        };
        let status = StatusCode::from_u16(problem.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let title = match status {
            StatusCode::NOT_FOUND => "Not found",
            StatusCode::FORBIDDEN => "Not allowed",
            status if status.is_server_error() => "Something is wrong",
            _ => "That did not work",
        };
        let explanation = Prose::new(format::sentence(&problem.detail)).link(Link::new("Go to the fleet", "/"));
        Page::alone(title).status(status).add(explanation).respond(None)
    }
}

/// For an address that no route has: a page for a browser, and a problem document for a program.
pub(crate) async fn not_found(uri: Uri, headers: HeaderMap) -> Response {
    let accepted = headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default();
    if accepted.contains("text/html") && !uri.path().starts_with("/api/") {
        return Failure::not_found("page").into_response();
    }
    Problem::new(StatusCode::NOT_FOUND, "there is no such route: /docs lists them").into_response()
}
