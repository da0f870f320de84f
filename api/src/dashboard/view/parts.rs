//! The small parts: links, panels, text, tiles and lists of facts.

use askama::Template;
use askama::filters::HtmlSafe;

use super::{Cell, Html, Tone, markup};

markup!(Link, Panel, Prose, Secret, Tiles, Facts);

#[derive(Clone, Template)]
#[template(path = "parts/link.html")]
pub struct Link {
    pub text: String,
    pub href: String,
    pub current: bool,
}

impl Link {
    pub fn new(text: impl ToString, href: impl ToString) -> Self {
        Self { text: text.to_string(), href: href.to_string(), current: false }
    }

    pub fn current(self, current: bool) -> Self {
        Self { current, ..self }
    }
}

/// A card with a heading.
#[derive(Default, Template)]
#[template(path = "parts/panel.html")]
pub struct Panel {
    id: Option<&'static str>,
    title: String,
    note: Option<String>,
    links: Vec<Link>,
    live_from: Option<String>,
    body: Html,
}

impl Panel {
    pub fn new(title: impl ToString) -> Self {
        Self { title: title.to_string(), ..Self::default() }
    }

    pub fn id(self, id: &'static str) -> Self {
        Self { id: Some(id), ..self }
    }

    pub fn note(self, note: impl ToString) -> Self {
        Self { note: Some(note.to_string()), ..self }
    }

    pub fn link(mut self, link: impl Into<Option<Link>>) -> Self {
        self.links.extend(link.into());
        self
    }

    /// It keeps itself like the panel with the same id on another page, though its own page cannot be loaded again.
    pub fn live_from(self, url: String) -> Self {
        Self { live_from: Some(url), ..self }
    }

    pub fn add(mut self, part: impl HtmlSafe) -> Self {
        self.body.push(part);
        self
    }

    pub fn add_all(self, parts: impl IntoIterator<Item = impl HtmlSafe>) -> Self {
        parts.into_iter().fold(self, Self::add)
    }
}

/// A paragraph, and what to do next.
#[derive(Template)]
#[template(path = "parts/prose.html")]
pub struct Prose {
    text: String,
    links: Vec<Link>,
}

impl Prose {
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), links: Vec::new() }
    }

    pub fn link(mut self, link: impl Into<Option<Link>>) -> Self {
        self.links.extend(link.into());
        self
    }
}

/// Text to copy or download, which is shown only this once.
#[derive(Template)]
#[template(path = "parts/secret.html")]
pub struct Secret {
    pub text: String,
    pub file_name: Option<&'static str>,
}

/// One figure, large.
pub struct Tile {
    label: String,
    value: String,
    note: Option<String>,
    href: Option<String>,
    tone: Option<Tone>,
}

impl Tile {
    pub fn new(label: impl ToString, value: impl ToString) -> Self {
        Self { label: label.to_string(), value: value.to_string(), note: None, href: None, tone: None }
    }

    pub fn note(self, note: impl ToString) -> Self {
        Self { note: Some(note.to_string()), ..self }
    }

    pub fn href(self, href: impl ToString) -> Self {
        Self { href: Some(href.to_string()), ..self }
    }

    pub fn tone(self, tone: Option<Tone>) -> Self {
        Self { tone, ..self }
    }
}

#[derive(Template)]
#[template(path = "parts/tiles.html")]
pub struct Tiles(pub Vec<Tile>);

/// Names and their values.
#[derive(Default, Template)]
#[template(path = "parts/facts.html")]
pub struct Facts {
    /// With one, the list is folded away behind it.
    summary: Option<String>,
    facts: Vec<(String, Cell)>,
}

impl Facts {
    pub fn folded(summary: impl ToString) -> Self {
        Self { summary: Some(summary.to_string()), facts: Vec::new() }
    }

    pub fn fact(mut self, name: impl ToString, value: Cell) -> Self {
        self.facts.push((name.to_string(), value));
        self
    }

    /// Left out if it has no value.
    pub fn known(self, name: &str, value: Option<impl ToString>) -> Self {
        value.into_iter().fold(self, |facts, value| facts.fact(name, Cell::new(value)))
    }
}
