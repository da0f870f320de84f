//! CSV files of the fleet's lists, and of one asset's history.

use airfleet_analytics::calendar;
use airfleet_store::billing::Month;
use airfleet_store::now;
use airfleet_telemetry::Key;
use jiff::ToSpan;
use serde::Deserialize;

use super::prelude::*;
use crate::exports::Export;

const MONTHS_OFFERED: usize = 36;

pub(super) fn routes() -> Routes {
    Routes::default()
        .page("/downloads", fleet_page)
        .page("/downloads/file", fleet_file)
        .page("/assets/{asset}/downloads", asset_page)
        .page("/assets/{asset}/downloads/file", asset_file)
}

#[derive(Deserialize)]
struct Chosen {
    /// The first of its form, unless given.
    file: Option<String>,
    site: Option<Key>,
    month: Option<Month>,
}

async fn fleet_page(session: Session) -> Reply {
    let files = [
        ("monthly-usage", "Monthly billing"),
        ("usage", "Hours of use"),
        ("events", "Events"),
        ("services", "Due list"),
        ("service-records", "Service history"),
        ("assets", "Asset register"),
    ];
    let months = this_month().0.series(-1.month()).take(MONTHS_OFFERED);
    let months = months.map(|month| (month.strftime("%Y-%m").to_string(), month.strftime("%b %Y").to_string()));
    let narrowing = [SiteList::of(&session).await?.one("All"), Field::select("month", "Month").options(months)];
    let panel = Panel::new("The fleet as a CSV file").add(form(&session, &files, narrowing)).add(Prose::new(
        "The month is for billing, and the dates for hours (the last 30 days, unless given) and events. \
         Service history is of every site. An asset's own page has its samples.",
    ));
    session.show(Page::new(Section::Downloads, "Downloads").add(panel))
}

async fn fleet_file(session: Session) -> Reply {
    let (Chosen { file, site, month }, url, export) = (session.url.filter()?, &session.url, export(&session)?);
    Ok(match file.as_deref() {
        None | Some("monthly-usage") => export.monthly_usage(site, month.unwrap_or_else(this_month)).await?,
        Some("usage") => export.fleet_usage(site, url.filter()?).await?,
        Some("events") => export.events(None, url.filter()?, url.filter()?).await?,
        Some("services") => export.services(url.filter()?).await?,
        Some("service-records") => export.service_records(None).await?,
        Some("assets") => export.assets(url.filter()?).await?,
        Some(_) => return Err(Failure::not_found("file")),
    })
}

async fn asset_page(session: Session) -> Reply {
    let (_, _, page) = super::asset::open(&session).await?;
    let files = [
        ("usage", "Hours by day"),
        ("samples", "Samples"),
        ("events", "Events"),
        ("service-records", "Service history"),
    ];
    let advice = Prose::new("Hours cover the last 30 days, unless you give dates. Service history is always whole.");
    session.show(page.add(Panel::new("Its history as a CSV file").add(form(&session, &files, [])).add(advice)))
}

async fn asset_file(session: Session) -> Reply {
    let (asset, url, export) = (session.asset().await?, &session.url, export(&session)?);
    Ok(match url.query.get("file") {
        None | Some("usage") => export.usage(asset, url.filter()?, None).await?,
        Some("samples") => export.samples(asset, url.filter()?).await?,
        Some("events") => export.events(Some(asset), url.filter()?, url.filter()?).await?,
        Some("service-records") => export.service_records(Some(asset)).await?,
        Some(_) => return Err(Failure::not_found("file")),
    })
}

fn form(session: &Session, files: &[(&str, &str)], narrowing: impl IntoIterator<Item = Field>) -> Filters {
    let separators = [("comma", "Comma (1.5)"), ("semicolon", "Semicolon (1,5)")];
    let rest = [
        Field::date("from", "From"),
        Field::date("to", "Before"),
        Field::select("separator", "Between cells").options(separators),
    ];
    let fields =
        [Field::select("file", "File").options(files.iter().copied())].into_iter().chain(narrowing).chain(rest);
    Filters::adding(&Url::new(format!("{}/file", session.url.path)), "Download", fields)
}

fn export(session: &Session) -> Result<Export, Failure> {
    Ok(Export { store: session.store.clone(), actor: session.actor.clone(), options: session.url.filter()? })
}

fn this_month() -> Month {
    Month(calendar::date(now(), &TimeZone::UTC).first_of_month())
}
