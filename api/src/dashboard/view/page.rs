//! The frame of every page.

use askama::Template;
use askama::filters::HtmlSafe;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::{Badge, Html, Link};
use crate::dashboard::browser::Cookie;
use crate::dashboard::files;
use crate::dashboard::session::Session;

#[derive(Clone, Copy, PartialEq)]
pub enum Section {
    Fleet,
    Maintenance,
    Events,
    Sites,
    Downloads,
    Settings,
}

const MENU: [(Section, &str, &str); 6] = [
    (Section::Fleet, "Fleet", "/"),
    (Section::Maintenance, "Maintenance", "/maintenance"),
    (Section::Events, "Events", "/events"),
    (Section::Sites, "Sites", "/sites"),
    (Section::Downloads, "Downloads", "/downloads"),
    (Section::Settings, "Settings", "/settings"),
];

#[derive(Default)]
pub struct Page {
    status: StatusCode,
    section: Option<Section>,
    title: String,
    subtitle: Option<String>,
    parent: Option<Link>,
    badges: Vec<Badge>,
    actions: Vec<Link>,
    tabs: Vec<Link>,
    live: bool,
    body: Html,
}

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    page: &'a Page,
    session: Option<&'a Session>,
    menu: Vec<Link>,
    notice: Option<String>,
}

impl Page {
    pub fn new(section: Section, title: impl ToString) -> Self {
        Self { section: Some(section), ..Self::alone(title) }
    }

    /// In no section of the menu.
    pub fn alone(title: impl ToString) -> Self {
        Self { title: title.to_string(), ..Self::default() }
    }

    pub fn status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn subtitle(self, subtitle: impl ToString) -> Self {
        Self { subtitle: Some(subtitle.to_string()), ..self }
    }

    /// The page above this one, which is also where its form is cancelled to.
    pub fn under(self, parent: Link) -> Self {
        Self { parent: Some(parent), ..self }
    }

    pub fn badges(mut self, badges: impl IntoIterator<Item = Badge>) -> Self {
        self.badges.extend(badges);
        self
    }

    pub fn action(mut self, action: impl Into<Option<Link>>) -> Self {
        self.actions.extend(action.into());
        self
    }

    /// Marks the tab that leads to `path`.
    pub fn tabs(self, path: &str, tabs: impl IntoIterator<Item = Link>) -> Self {
        Self { tabs: tabs.into_iter().map(|tab| Link { current: tab.href == path, ..tab }).collect(), ..self }
    }

    /// It updates by itself, and says so when it cannot.
    pub fn live(self) -> Self {
        Self { live: true, ..self }
    }

    pub fn add(mut self, part: impl HtmlSafe) -> Self {
        self.body.push(part);
        self
    }

    pub fn add_all(self, parts: impl IntoIterator<Item = impl HtmlSafe>) -> Self {
        parts.into_iter().fold(self, Self::add)
    }

    pub(super) fn parent_href(&self) -> Option<&str> {
        self.parent.as_ref().map(|parent| parent.href.as_str())
    }

    pub fn respond(&self, session: Option<&Session>) -> Response {
        let menu = MENU.map(|(section, text, href)| Link::new(text, href).current(self.section == Some(section)));
        let notice = session.and_then(|session| session.cookie(Cookie::Notice));
        let layout = Layout { page: self, session, menu: menu.into(), notice };
        (self.status, axum::response::Html(layout.to_string())).into_response()
    }
}

impl Layout<'_> {
    fn file(&self, name: &str) -> String {
        files::url(name)
    }
}
