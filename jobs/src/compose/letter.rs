//! The one shape that every mail has, so that its plain text and its HTML cannot say different things.

use airfleet_store::outbox::Message;
use askama::Template;

pub(super) struct Letter {
    pub subject: String,
    pub title: String,
    pub introduction: Option<String>,
    pub sections: Vec<Section>,
    /// Why the reader gets this.
    pub reason: &'static str,
    pub unsubscribe_url: String,
}

pub(super) struct Section {
    pub heading: String,
    pub summary: Option<String>,
    pub items: Vec<Item>,
    /// The words and URL of a link to what was left out.
    pub more: Option<(String, String)>,
}

pub(super) struct Item {
    pub title: String,
    pub url: String,
    pub place: Option<String>,
    pub lines: Vec<String>,
    pub tone: Tone,
}

#[derive(Clone, Copy)]
pub(super) enum Tone {
    Alarm,
    Warning,
    Plain,
}

impl Tone {
    fn colour(self) -> &'static str {
        match self {
            Self::Alarm => "#c62828",
            Self::Warning => "#d98a00",
            Self::Plain => "#c4c9cf",
        }
    }
}

#[derive(Template)]
#[template(path = "letter.txt")]
struct Text<'a> {
    letter: &'a Letter,
}

#[derive(Template)]
#[template(path = "letter.html")]
struct Html<'a> {
    letter: &'a Letter,
}

impl From<Letter> for Message {
    fn from(letter: Letter) -> Self {
        let (text, html) = (Text { letter: &letter }.to_string(), Html { letter: &letter }.to_string());
        Self { subject: letter.subject, text, html: Some(html), unsubscribe_url: Some(letter.unsubscribe_url) }
    }
}
