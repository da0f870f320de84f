//! Lists as CSV files, for the REST API and the dashboard alike.

mod columns;
mod download;

use airfleet_analytics::calendar::Bucket;
use airfleet_store::assets::{AssetFilter, AssetRef};
use airfleet_store::billing::Month;
use airfleet_store::events::EventFilter;
use airfleet_store::services::ServiceFilter;
use airfleet_store::{Actor, Page, Store, Window};
use airfleet_telemetry::Key;
use axum::response::Response;

pub(crate) use self::download::CsvOptions;
use crate::problem::Problem;

const ROWS_AT_ONCE: u32 = 5000;
/// Each has its meter readings looked up in its samples.
const MONTHS_AT_ONCE: u32 = 100;

type Download = Result<Response, Problem>;

/// Someone's request for a file.
#[derive(Clone)]
pub(crate) struct Export {
    pub store: Store,
    pub actor: Actor,
    pub options: CsvOptions,
}

impl Export {
    pub async fn monthly_usage(self, site: Option<Key>, month: Month) -> Download {
        let (name, options) = (month.0.strftime("usage-%Y-%m").to_string(), self.options);
        let fetch = move |paging| {
            let (Self { store, actor, .. }, site) = (self.clone(), site.clone());
            async move { store.monthly_usage(&actor, site.as_ref(), month, &paging).await }
        };
        columns::monthly_usage().download(&name, options, MONTHS_AT_ONCE, fetch).await
    }

    pub async fn samples(self, asset: AssetRef, window: Window) -> Download {
        let (columns, name, options) = (columns::samples(&asset), format!("{}-samples", asset.key), self.options);
        let fetch = move |paging| {
            let (store, asset) = (self.store.clone(), asset.clone());
            async move { store.samples(&asset, &window, &paging).await }
        };
        columns.download(&name, options, ROWS_AT_ONCE, fetch).await
    }

    /// By the day, unless given a bucket.
    pub async fn usage(self, asset: AssetRef, window: Window, bucket: Option<Bucket>) -> Download {
        let (columns, name, options) = (columns::usage_buckets(&asset), format!("{}-usage", asset.key), self.options);
        let bucket = bucket.or(Some(Bucket::Day));
        let fetch = move |_| {
            let (store, asset) = (self.store.clone(), asset.clone());
            async move { Ok(Page { items: store.usage(&asset, &window, bucket).await?.buckets, next: None }) }
        };
        columns.download(&name, options, ROWS_AT_ONCE, fetch).await
    }

    pub async fn fleet_usage(self, site: Option<Key>, window: Window) -> Download {
        let options = self.options;
        let fetch = move |paging| {
            let (Self { store, actor, .. }, site) = (self.clone(), site.clone());
            async move { Ok(store.fleet_usage(&actor, site.as_ref(), &window, &paging).await?.page) }
        };
        columns::fleet_usage().download("usage", options, ROWS_AT_ONCE, fetch).await
    }

    pub async fn events(self, asset: Option<AssetRef>, filter: EventFilter, window: Window) -> Download {
        let options = self.options;
        let fetch = move |paging| {
            let (Self { store, actor, .. }, asset, filter) = (self.clone(), asset.clone(), filter.clone());
            async move { store.events(&actor, asset.as_ref(), &filter, &window, &paging).await }
        };
        columns::events().download("events", options, ROWS_AT_ONCE, fetch).await
    }

    pub async fn services(self, filter: ServiceFilter) -> Download {
        let options = self.options;
        let fetch = move |paging| {
            let (Self { store, actor, .. }, filter) = (self.clone(), filter.clone());
            async move { store.due_list(&actor, &filter, &paging).await }
        };
        columns::services().download("services", options, ROWS_AT_ONCE, fetch).await
    }

    pub async fn service_records(self, asset: Option<AssetRef>) -> Download {
        let options = self.options;
        let fetch = move |paging| {
            let (Self { store, actor, .. }, asset) = (self.clone(), asset.clone());
            async move { store.records(&actor, asset.as_ref(), &paging).await }
        };
        columns::service_records().download("service-records", options, ROWS_AT_ONCE, fetch).await
    }

    pub async fn assets(self, filter: AssetFilter) -> Download {
        let options = self.options;
        let fetch = move |paging| {
            let (Self { store, actor, .. }, filter) = (self.clone(), filter.clone());
            async move { store.assets(&actor, &filter, &paging).await }
        };
        columns::assets().download("assets", options, ROWS_AT_ONCE, fetch).await
    }
}
