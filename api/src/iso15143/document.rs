//! A tree that is written as XML or as JSON, with the same names in both.

use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value};

const NAMESPACE: &str = "http://standards.iso.org/iso/15143/-3";

#[derive(Clone, Copy)]
pub(super) enum Format {
    Xml,
    Json,
}

impl Format {
    /// XML, unless the request prefers JSON.
    pub fn accepted(headers: &HeaderMap) -> Self {
        let accept =
            headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default().to_lowercase();
        let quality = |format: &str| {
            let ranges =
                accept.split(',').filter(|range| range.split(';').next().is_some_and(|it| it.trim().ends_with(format)));
            ranges
                .map(|range| range.split_once("q=").map_or(1.0, |(_, q)| q.trim().parse().unwrap_or(0.0)))
                .fold(0.0, f64::max)
        };
        if quality("json") > quality("xml") { Self::Json } else { Self::Xml }
    }

    pub fn answer(self, root: &Element) -> Response {
        let (media_type, text) = match self {
            Self::Json => ("application/json", root.json().to_string()),
            Self::Xml => {
                let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
                root.write_xml(&mut text, &format!(" xmlns=\"{NAMESPACE}\""));
                ("application/xml; charset=utf-8", text)
            }
        };
        ([(header::CONTENT_TYPE, media_type), (header::VARY, "accept")], text).into_response()
    }
}

pub(super) struct Element {
    name: &'static str,
    attributes: Vec<(&'static str, Value)>,
    children: Vec<(&'static str, Child)>,
}

enum Child {
    Value(Value),
    One(Element),
    /// Repeated elements in XML, and in JSON an array whatever its length.
    List(Vec<Element>),
}

impl Element {
    pub fn new(name: &'static str) -> Self {
        Self { name, attributes: Vec::new(), children: Vec::new() }
    }

    pub fn attribute(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.attributes.push((name, value.into()));
        self
    }

    pub fn value(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.children.push((name, Child::Value(value.into())));
        self
    }

    pub fn child(mut self, child: Self) -> Self {
        self.children.push((child.name, Child::One(child)));
        self
    }

    pub fn list(mut self, name: &'static str, items: impl IntoIterator<Item = Self>) -> Self {
        self.children.push((name, Child::List(items.into_iter().collect())));
        self
    }

    fn json(&self) -> Value {
        let children = self.children.iter().map(|(name, child)| match child {
            Child::Value(value) => (*name, value.clone()),
            Child::One(element) => (*name, element.json()),
            Child::List(items) => (*name, items.iter().map(Self::json).collect()),
        });
        self.attributes
            .iter()
            .cloned()
            .chain(children)
            .map(|(name, value)| (name.to_owned(), value))
            .collect::<Map<_, _>>()
            .into()
    }

    fn write_xml(&self, out: &mut String, namespace: &str) {
        out.extend(["<", self.name, namespace]);
        for (name, value) in &self.attributes {
            out.extend([" ", name, "=\"", &escaped(value), "\""]);
        }
        out.push('>');
        for (name, child) in &self.children {
            match child {
                Child::Value(value) => out.extend(["<", name, ">", &escaped(value), "</", name, ">"]),
                Child::One(element) => element.write_xml(out, ""),
                Child::List(items) => items.iter().for_each(|item| item.write_xml(out, "")),
            }
        }
        out.extend(["</", self.name, ">"]);
    }
}

fn escaped(value: &Value) -> String {
    let Value::String(text) = value else {
        // XML's decimals have no exponent.
        return value.as_f64().map_or_else(|| value.to_string(), |number| number.to_string());
    };
    // These cannot be written in XML at all.
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
