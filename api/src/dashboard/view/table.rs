//! A list as a table, which a phone shows as cards.

use askama::Template;

use super::{Badge, Link, Prose, format, markup};
use crate::dashboard::url::Url;

markup!(Table, Cell, Pager);

#[derive(Template)]
#[template(path = "parts/table.html")]
pub struct Table {
    columns: Vec<Column>,
    rows: Vec<Vec<Cell>>,
    empty: Prose,
    caption: Option<String>,
    pager: Pager,
}

struct Column {
    label: &'static str,
    numeric: bool,
    sort_by: Option<Url>,
    /// As `aria-sort` says it.
    sorted: Option<&'static str>,
}

impl Table {
    /// A column with no label is for actions.
    pub fn of<T, const N: usize>(
        labels: [&'static str; N],
        items: impl IntoIterator<Item = T>,
        row: impl FnMut(T) -> [Cell; N],
    ) -> Self {
        let rows: Vec<Vec<Cell>> = items.into_iter().map(row).map(Vec::from).collect();
        let column = |(place, label): (usize, _)| Column {
            label,
            numeric: rows.iter().any(|row| row[place].numeric),
            sort_by: None,
            sorted: None,
        };
        let columns = labels.into_iter().enumerate().map(column).collect();
        Self { columns, rows, empty: Prose::new("There are none."), caption: None, pager: Pager::default() }
    }

    /// What to say in place of no rows.
    pub fn or(self, empty: Prose) -> Self {
        Self { empty, ..self }
    }

    /// Leaves out a column that would only repeat what the page says.
    pub fn without(mut self, label: &str) -> Self {
        if let Some(place) = self.columns.iter().position(|column| column.label == label) {
            self.columns.remove(place);
            self.rows.iter_mut().for_each(|row| _ = row.remove(place));
        }
        self
    }

    pub fn paged(self, url: &Url, next: Option<String>) -> Self {
        Self { pager: Pager::new(url, next), ..self }
    }

    /// For one of several tables of the same kind, whose columns then line up.
    pub fn caption(self, caption: String) -> Self {
        Self { caption: Some(caption), ..self }
    }

    /// `orders` has each column's `sort` parameter, and the first is the list's order unless the URL names another.
    pub fn sortable(mut self, url: &Url, orders: &[&str]) -> Self {
        let (current, descending) = (url.query.get("sort"), url.query.get("descending") == Some("true"));
        for (column, &order) in self.columns.iter_mut().zip(orders) {
            let sorted = current.unwrap_or(orders[0]) == order;
            column.sorted = sorted.then_some(if descending { "descending" } else { "ascending" });
            column.sort_by =
                Some(url.with("sort", order).with_all("descending", (sorted && !descending).then_some(true)));
        }
        self
    }
}

#[derive(Default, Template)]
#[template(path = "parts/pager.html")]
pub struct Pager {
    first: Option<Url>,
    next: Option<Url>,
}

impl Pager {
    /// `next` is the store's cursor.
    pub fn new(url: &Url, next: Option<String>) -> Self {
        Self {
            first: url.query.get("cursor").map(|_| url.without(&[])),
            next: next.map(|next| url.with("cursor", next)),
        }
    }
}

#[derive(Default, Template)]
#[template(path = "parts/cell.html")]
pub struct Cell {
    badges: Vec<Badge>,
    text: String,
    href: Option<String>,
    note: Option<String>,
    actions: Vec<Link>,
    numeric: bool,
    stale: bool,
}

impl Cell {
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), ..Self::default() }
    }

    /// A dash if there is none.
    pub fn maybe(text: Option<impl ToString>) -> Self {
        text.map_or_else(|| Self::new(format::NOTHING).stale(true), Self::new)
    }

    pub fn number(text: impl Into<Option<String>>) -> Self {
        Self { numeric: true, ..Self::maybe(text.into()) }
    }

    pub fn link(text: impl ToString, href: impl ToString) -> Self {
        Self { href: Some(href.to_string()), ..Self::new(text) }
    }

    pub fn actions(actions: impl IntoIterator<Item = Option<Link>>) -> Self {
        Self { actions: actions.into_iter().flatten().collect(), ..Self::default() }
    }

    pub fn badge(mut self, badge: impl Into<Option<Badge>>) -> Self {
        self.badges.extend(badge.into());
        self
    }

    /// A second, quieter line.
    pub fn note(self, note: impl Into<Option<String>>) -> Self {
        Self { note: note.into(), ..self }
    }

    /// Greys out a value that is not the present one.
    pub fn stale(self, stale: bool) -> Self {
        Self { stale: self.stale || stale, ..self }
    }
}

impl From<Badge> for Cell {
    fn from(badge: Badge) -> Self {
        Self::default().badge(badge)
    }
}
