//! Importing a file, and undoing an import.

use airfleet_store::Error;
use airfleet_store::assets::AssetRef;
use airfleet_store::imports::{Import, ImportKind, ImportStatus};
use axum::body::Bytes;
use serde::Deserialize;

use super::super::prelude::*;
use super::{page_under, when};
use crate::upload::{self, UploadOptions};

const LIST: &str = "/settings/imports";

pub(super) fn routes() -> Routes {
    Routes::default().page(LIST, list).upload("/settings/imports/_new", add).form("/settings/imports/{id}/undo", undo)
}

async fn list(session: Session) -> Reply {
    let imports = session.store.imports(&session.actor, &session.url.paging(ROWS)).await?;
    let table = Table::of(["File", "When", "Rows", "Status", ""], &imports.items, |import| {
        let holds =
            format::joined([Some(format::words(import.kind.as_str())), import.asset.as_ref().map(ToString::to_string)]);
        let undo = import
            .id
            .filter(|_| import.status != ImportStatus::Undone)
            .map(|id| Link::new("Undo", format!("{LIST}/{id}/undo")));
        [
            Cell::maybe(import.file_name.as_ref()).note(holds),
            when(import.created_at),
            Cell::new(counts(import)),
            Cell::new(format::words(import.status.as_str())).note(import.created_by.clone()),
            Cell::actions([undo]),
        ]
    });
    let empty = Prose::new("Bring in an asset register, service history or a machine's log, from CSV or XLSX.");
    let page = super::page(&session).action(Link::new("Import a file", format!("{LIST}/_new")));
    session.show(page.add(Panel::new("Imports").add(table.paged(&session.url, imports.next).or(empty))))
}

fn counts(import: &Import) -> String {
    let counts = [
        (import.added, "added"),
        (import.updated, "updated"),
        (import.unchanged, "unchanged"),
        (import.conflicting, "conflicting"),
    ];
    format::joined(counts.map(|(count, what)| (count > 0).then(|| format!("{count} {what}"))))
}

#[derive(Deserialize)]
struct Choices {
    kind: ImportKind,
    asset: Option<String>,
    pasted: Option<String>,
    dry_run: bool,
}

fn form() -> Form {
    let fields = [
        Field::select("kind", "It holds").required().words(ImportKind::WORDS),
        Field::text("asset", "For history: the asset's key"),
        Field::file("file", "File").help("CSV or XLSX, up to 16 MiB. The API and the command take larger ones."),
        Field::note("pasted", "Or paste its cells, with their header"),
        Field::check("dry_run", "Only check it, and store nothing").value(true),
        Field::heading("Only where the file leaves it open"),
        Field::text("columns", "What columns mean").help("Such as TP3=outlet_pressure_bar, with commas between."),
        Field::text("running", "The machine runs when").help("Such as Current>1."),
        Field::text("loaded", "It is loaded when"),
        Field::text("start", "Time of the first row").help("For a log with no times."),
        Field::number("step_seconds", "Seconds from row to row"),
        Field::text("time_zone", "Time zone").help("The site's, unless given."),
        Field::select("date_order", "Dates").blank("As the file shows").options([
            ("dmy", "Day first"),
            ("mdy", "Month first"),
            ("ymd", "Year first"),
        ]),
        Field::select("decimal", "Decimal sign").blank("As the file shows").words(&["point", "comma"]),
        Field::text("encoding", "Code page"),
        Field::text("sheet", "Sheet"),
    ];
    Form::new("Import", fields)
}

async fn add(session: Session) -> Reply {
    session.actor.require(Role::Technician)?;
    form()
        .intro("The whole file is checked before any of it is stored, and an import can be undone.")
        .run(&session, page_under(LIST, "Import a file"), async |fields| {
            let (choices, mapping): (Choices, _) = (from_json(fields.clone().into())?, from_json(fields.into())?);
            let (file_name, bytes) = match (session.file.clone(), choices.pasted) {
                (Some((name, bytes)), _) => (name, bytes),
                (None, Some(pasted)) => ("Pasted cells".to_owned(), Bytes::from(pasted)),
                (None, None) => return Err(Error::invalid("file", "choose a file, or paste its cells").into()),
            };
            let (store, actor) = (session.store.clone(), session.actor.clone());
            let asset = match (choices.kind, &choices.asset) {
                (ImportKind::History, key) => Some(history_of(&session, key.as_deref().unwrap_or_default()).await?),
                _ => None,
            };
            let zone = asset.as_ref().map_or(TimeZone::UTC, |asset| asset.zone.clone());
            let import = async move |file| match (asset, choices.kind) {
                (Some(asset), _) => store.import_history(&actor, &asset, file).await,
                (None, ImportKind::Assets) => store.import_assets(&actor, file).await,
                (None, _) => store.import_records(&actor, file).await,
            };
            let options = UploadOptions { dry_run: Some(choices.dry_run), file_name: Some(file_name) };
            let page = report(&upload::import(bytes.into(), mapping, options, import).await?, &zone);
            session.show(page.add_all(choices.dry_run.then(|| form().again(&session, "dry_run"))))
        })
        .await
}

async fn history_of(session: &Session, key: &str) -> Result<AssetRef, Error> {
    match session.store.asset(&session.actor, key).await {
        Err(missing @ Error::NotFound(_)) => Err(Error::invalid("asset", missing)),
        found => found,
    }
}

fn report(import: &Import, zone: &TimeZone) -> Page {
    let (title, next) = match import.status {
        ImportStatus::DryRun => (
            "The file can be imported",
            "Nothing was stored. To import it, send the form below, and choose the file again.",
        ),
        ImportStatus::Unchanged => ("Nothing was new", "All of it was stored already."),
        _ => ("The file is imported", "It can be undone from the list of imports."),
    };
    let columns = Table::of(["Column", "Read as", "Unit"], &import.layout.columns, |column| {
        [
            Cell::new(&column.title),
            Cell::new(column.read_as.as_deref().unwrap_or("Left out")),
            Cell::maybe(column.unit.as_ref()),
        ]
    });
    let outcome = Prose::new(format!("{}: {}. {next}", format::count(import.rows, "row"), counts(import)));
    let time = |time: Option<_>| time.map(|time| format::time(time, zone));
    let times =
        Facts::default().known("Earliest time", time(import.first_time)).known("Latest time", time(import.last_time));
    page_under(LIST, title).add(outcome).add(Panel::new("How it was read").add(times).add(columns))
}

async fn undo(session: Session) -> Reply {
    session.actor.require(Role::Technician)?;
    let id = session.name("id").parse().map_err(|_| Failure::not_found("import"))?;
    let import = session.store.import(&session.actor, id).await?;
    let subject = format::joined([
        import.file_name.clone(),
        import.asset.as_ref().map(ToString::to_string),
        Some(counts(&import)),
    ]);
    Form::confirm(
        "Undo the import",
        "It takes back exactly what the file changed. An asset that has been put to use stays.",
    )
    .run(&session, page_under(LIST, "Undo an import").subtitle(subject), async |_| {
        session.store.undo_import(&session.actor, id).await?;
        Ok(session.done(LIST, "The import is undone."))
    })
    .await
}
