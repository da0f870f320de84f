//! What every role serves: `/healthz`, `/readyz` and `/metrics`.

use std::time::Duration;

use airfleet_ingest::Ingest;
use airfleet_store::Store;
use axum::Router;
use axum::http::{StatusCode, header};
use axum::routing::get;
use metrics_exporter_prometheus::PrometheusBuilder;

const SECONDS: [f64; 10] = [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0];

/// Also starts recording metrics, so it is called once, before any work.
pub fn router(store: Store, ingest: Option<Ingest>) -> anyhow::Result<Router> {
    let recorder = PrometheusBuilder::new().set_buckets(&SECONDS)?.install_recorder()?;
    metrics::gauge!("airfleet_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
    let upkeep = recorder.clone();
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            upkeep.run_upkeep();
        }
    });
    let obstacle = move || match &ingest {
        _ if !store.is_available() => Some("the database does not answer\n"),
        Some(ingest) if !ingest.is_subscribed() => Some("there is no subscription at the broker\n"),
        _ => None,
    };
    let ready = obstacle.clone();
    let scrape = async move || {
        metrics::gauge!("airfleet_ready").set(u8::from(obstacle().is_none()));
        ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], recorder.render())
    };
    Ok(Router::new()
        .route("/healthz", get(async || "ok\n"))
        .route(
            "/readyz",
            get(async move || ready().map_or((StatusCode::OK, "ok\n"), |why| (StatusCode::SERVICE_UNAVAILABLE, why))),
        )
        .route("/metrics", get(scrape)))
}
