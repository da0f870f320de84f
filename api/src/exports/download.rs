//! A list as a CSV file, sent a page at a time.

use airfleet_files::{Csv, Entry, Separator};
use airfleet_store::{Page, Paging};
use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use utoipa::IntoParams;

use crate::problem::Problem;

#[derive(Debug, Clone, Copy, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct CsvOptions {
    /// With `semicolon`, numbers have decimal commas. `comma` unless given.
    #[param(inline)]
    separator: Option<Separator>,
}

/// Gives one cell of an item's row.
pub(crate) type Cell<T> = Box<dyn Fn(&T) -> Entry + Send + Sync>;

/// The columns of a file.
pub(crate) struct Columns<T>(Vec<(String, Cell<T>)>);

impl<T: Send + 'static> Columns<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn with(mut self, title: &str, cell: impl Fn(&T) -> Entry + Send + Sync + 'static) -> Self {
        self.0.push((title.to_owned(), Box::new(cell)));
        self
    }

    /// A fault in the first page is a problem document. A later one breaks the connection, so that no client takes
    /// a part for the whole.
    pub async fn download<F>(
        self,
        name: &str,
        options: CsvOptions,
        page_size: u32,
        fetch: impl Fn(Paging) -> F + Send + Sync + 'static,
    ) -> Result<Response, Problem>
    where
        F: Future<Output = airfleet_store::Result<Page<T>>> + Send + 'static,
    {
        let mut csv = Csv::new(options.separator.unwrap_or(Separator::Comma), self.0.iter().map(|(title, _)| title));
        let (first, next) = self.write(&mut csv, fetch(Paging::first(page_size)).await?);
        let rest = stream::try_unfold((self, csv, fetch, next), move |(columns, mut csv, fetch, cursor)| async move {
            if cursor.is_none() {
                return Ok::<_, airfleet_store::Error>(None);
            }
            let page = fetch(Paging { limit: Some(page_size), cursor }).await;
            let (text, next) =
                columns.write(&mut csv, page.inspect_err(|error| tracing::error!("an export broke off: {error}"))?);
            Ok(Some((text, (columns, csv, fetch, next))))
        });
        let headers = [
            (header::CONTENT_TYPE, "text/csv; charset=utf-8".to_owned()),
            (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")),
        ];
        Ok((headers, Body::from_stream(stream::iter([Ok(first)]).chain(rest))).into_response())
    }

    fn write(&self, csv: &mut Csv, page: Page<T>) -> (String, Option<String>) {
        page.items.iter().for_each(|item| csv.row(self.0.iter().map(|(_, cell)| cell(item))));
        (csv.take(), page.next)
    }
}
