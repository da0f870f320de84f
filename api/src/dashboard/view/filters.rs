//! A row of fields that changes only the page's own address.

use askama::Template;

use super::{Field, markup};
use crate::dashboard::url::Url;

#[derive(Template)]
#[template(path = "parts/filters.html")]
pub struct Filters {
    action: String,
    fields: Vec<Field>,
    /// The rest of the query, which stays as it is.
    kept: Vec<(String, String)>,
    submit: &'static str,
    clear: Option<Url>,
}

markup!(Filters);

impl Filters {
    /// Each field shows what the address has for it.
    pub fn new(url: &Url, fields: impl IntoIterator<Item = Field>) -> Self {
        let mut fields: Vec<Field> = fields.into_iter().collect();
        let mut is_set = false;
        for field in &mut fields {
            if let Some(value) = url.query.get(&field.name) {
                (field.values, is_set) = (vec![value.to_owned()], true);
            }
        }
        let rest = url.without(&fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>());
        Self { clear: is_set.then(|| rest.clone()), ..Self::adding(&rest, "Filter", fields) }
    }

    /// The fields go on top of all that the address has.
    pub fn adding(url: &Url, submit: &'static str, fields: impl IntoIterator<Item = Field>) -> Self {
        let fields = fields.into_iter().collect();
        Self { action: url.path.clone(), fields, kept: url.query.0.clone(), submit, clear: None }
    }

    /// Comes back to this element of the page.
    pub fn at(self, id: &str) -> Self {
        Self { action: format!("{}#{id}", self.action), ..self }
    }
}
