//! The dashboard: pages drawn on the server, from the same store methods as the REST API.
//!
//! A handler in [`pages`] takes a [`session::Session`], which has already checked the cookie and any posted form. It
//! composes a page of the parts in [`view`] and [`chart`], whose templates escape all text. Every change is a plain
//! form, so only live updates and the charts' pointer need JavaScript.

mod browser;
mod chart;
mod files;
mod pages;
mod reply;
mod session;
mod url;
mod view;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::handler::Handler;
use axum::http::{HeaderValue, Method, header};
use axum::routing::{self, MethodRouter};
use tower_http::set_header::SetResponseHeaderLayer;

pub(crate) use self::reply::not_found;
use crate::App;

const UPLOAD_BYTES: usize = 16 << 20;
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub(crate) fn router() -> Router<App> {
    let unless_set = |name, value| SetResponseHeaderLayer::if_not_present(name, HeaderValue::from_static(value));
    pages::routes()
        .router
        .route("/static/{name}", routing::get(files::serve))
        .layer(unless_set(header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY))
        .layer(unless_set(header::REFERRER_POLICY, "same-origin"))
}

/// The method and path of every page and form of the dashboard.
pub fn dashboard_routes() -> Vec<(Method, &'static str)> {
    pages::routes().listed
}

/// Where a user's one-time link leads.
pub fn link_url(public_url: &str, secret: &str) -> String {
    format!("{public_url}/link/{secret}")
}

/// A router that remembers its routes, so that the test of access can insist on a row for each.
#[derive(Default)]
struct Routes {
    router: Router<App>,
    listed: Vec<(Method, &'static str)>,
}

impl Routes {
    fn page<T: 'static>(self, path: &'static str, handler: impl Handler<T, App>) -> Self {
        self.add(path, &[Method::GET], routing::get(handler))
    }

    /// One handler shows the form and takes it, so that a refusal can show it again as it was typed.
    fn form<T: 'static>(self, path: &'static str, handler: impl Handler<T, App>) -> Self {
        self.add(path, &[Method::GET, Method::POST], routing::get(handler.clone()).post(handler))
    }

    /// A form with a file.
    fn upload<T: 'static>(self, path: &'static str, handler: impl Handler<T, App>) -> Self {
        let handlers = routing::get(handler.clone()).post(handler).layer(DefaultBodyLimit::max(UPLOAD_BYTES));
        self.add(path, &[Method::GET, Method::POST], handlers)
    }

    fn action<T: 'static>(self, path: &'static str, handler: impl Handler<T, App>) -> Self {
        self.add(path, &[Method::POST], routing::post(handler))
    }

    fn add(mut self, path: &'static str, methods: &[Method], handlers: MethodRouter<App>) -> Self {
        self.listed.extend(methods.iter().map(|method| (method.clone(), path)));
        Self { router: self.router.route(path, handlers), listed: self.listed }
    }

    fn merge(mut self, other: Self) -> Self {
        self.listed.extend(other.listed);
        Self { router: self.router.merge(other.router), listed: self.listed }
    }
}
