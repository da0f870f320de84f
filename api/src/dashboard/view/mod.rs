//! The parts that pages are made of. Each has a template in `templates/parts/`.

mod badge;
mod field;
mod filters;
mod form;
pub(super) mod format;
mod measure;
mod page;
mod parts;
mod table;

use std::fmt::{self, Write};

use askama::filters::HtmlSafe;

pub(super) use self::badge::{Badge, Tone};
pub(super) use self::field::Field;
pub(super) use self::filters::Filters;
pub(super) use self::form::Form;
pub(super) use self::measure::Measure;
pub(super) use self::page::{Page, Section};
pub(super) use self::parts::{Facts, Link, Panel, Prose, Secret, Tile, Tiles};
pub(super) use self::table::{Cell, Pager, Table};

/// Says that templates' output may go into a page as it is. There is no other way to put markup there.
macro_rules! markup {
    ($($template:ty),+) => {
        $(impl askama::filters::HtmlSafe for $template {})+
    };
}
pub(super) use markup;

/// Rendered parts, one after another.
#[derive(Default)]
pub(super) struct Html(String);

markup!(Html);

impl Html {
    pub fn push(&mut self, part: impl HtmlSafe) {
        write!(self.0, "{part}").expect("the templates cannot fail");
    }
}

impl fmt::Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
