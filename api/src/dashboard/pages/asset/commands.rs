//! Commands: their arguments, the confirmation that each needs, and what became of them.

use airfleet_store::assets::AssetRef;
use airfleet_store::commands::{Command, NewCommand, role_for};
use airfleet_store::services::Source;
use airfleet_telemetry::{Action, CommandName, CommandStatus, Key};
use axum::response::{IntoResponse, Redirect, Response};
use serde_json::Value;
use uuid::Uuid;

use super::super::prelude::*;
use super::open_form;
use crate::dashboard::browser::Cookie;

const TAB: &str = "/controller";
const RECENT: u32 = 10;

pub(super) fn routes() -> Routes {
    Routes::default().form("/assets/{asset}/controller/send/{command}", send).page("/commands/{id}", outcome)
}

/// What the gateway allows, and the commands that were sent.
pub(super) async fn panel(session: &Session, asset: &AssetRef, allowed: &[CommandName]) -> Result<Panel, Failure> {
    let sent = session.store.commands(&session.actor, asset, &session.url.paging(RECENT)).await?;
    let offer = |&name: &CommandName| session.offer(role_for(name), &label(name), form_url(&asset.key, name));
    let about = match allowed {
        [] => "Its gateway allows none. Only allow_commands in the gateway's own config file can change that.".into(),
        _ => format!("Its gateway allows {}.", format::count(allowed.len(), "command")),
    };
    let table = Table::of(["Command", "Status", "Sent", "By"], &sent.items, |command| {
        [
            Cell::link(label(command.name), format!("/commands/{}", command.id)).note(arguments(command)),
            Cell::from(badge(command.status)).note(command.detail.as_deref().map(format::sentence)),
            Cell::new(format::time(command.requested_at, &asset.zone)),
            Cell::new(&command.requested_by),
        ]
    });
    let offers = allowed.iter().map(offer).fold(Prose::new(about), Prose::link);
    Ok(Panel::new("Commands")
        .add(offers)
        .add(table.paged(&session.url, sent.next).or(Prose::new("None has been sent."))))
}

/// Leads from a service that was just recorded to resetting its countdown, if the gateway allows that.
pub(super) async fn offer_reset(
    session: &Session,
    asset: &AssetRef,
    service: &Key,
) -> Result<Option<Response>, Failure> {
    let is_allowed = session.store.allowed_commands(asset).await?.contains(&CommandName::ResetService);
    let url = form_url(&asset.key, CommandName::ResetService).with("service", service);
    let response = redirect(url.with("next", session.url.next_or(format!("/assets/{}/maintenance", asset.key))));
    let notice = "The service is recorded. Its controller keeps its own countdown, which you can reset from here.";
    Ok(is_allowed.then(|| session.set_cookie(response, Cookie::Notice, Some(notice))))
}

/// Asks for the arguments unless the address has them, and then for a confirmation.
async fn send(session: Session) -> Reply {
    let name = session.name("command").parse().map_err(|_| Failure::not_found("command"))?;
    let (asset, _, page) = open_form(&session, role_for(name), &label(name), TAB).await?;
    let new: NewCommand = session.url.without(&["next", "id", "expires_in_seconds"]).with("name", name).filter()?;
    let Ok(action) = new.action(&asset.zone) else { return ask(&session, &asset, name, page).await };
    let consequence = format!("{} It is sent once, within a minute or not at all.", consequence(&action, &asset));
    // The form holds the command's id, so that a second click sends no second command.
    Form::confirm("Send the command", consequence)
        .keeping("id", Uuid::now_v7())
        .run(&session, page, async |mut fields| {
            let id = fields.remove("id").map(from_json).transpose()?;
            let command = session.store.create_command(&session.actor, &asset, &NewCommand { id, ..new }).await?;
            Ok(redirect(Url::new(format!("/commands/{}", command.id))))
        })
        .await
}

async fn ask(session: &Session, asset: &AssetRef, name: CommandName, page: Page) -> Reply {
    let pressure = |field, label: &str| Field::number(field, &format!("{label}, bar")).required();
    let fields = match name {
        CommandName::ResetService => {
            let services = session.store.services(&session.actor, asset, &Paging::default()).await?.items;
            let counted = services.iter().filter(|service| service.source == Source::Controller);
            vec![Field::select("service", "Service").options(counted.map(|it| (&it.key, &it.name))).required()]
        }
        CommandName::SetPressureBand => vec![pressure("load_bar", "Load at"), pressure("unload_bar", "Unload at")],
        CommandName::SetPressure => vec![pressure("set_point_bar", "Set point")],
        CommandName::SwitchRelay => vec![
            (1..=4).fold(Field::select("relay", "Relay"), |field, relay| field.option(relay, relay)),
            Field::select("on", "Switch it").option(true, "On").option(false, "Off"),
        ],
        _ => Vec::new(),
    };
    Form::new("Continue", fields)
        .intro("Nothing is sent until you confirm it on the next page.")
        .run(session, page, async |mut fields| {
            let add = |url: Url, (field, value): (&String, &Value)| url.with(field, plain(value));
            let url = fields.iter().fold(form_url(&asset.key, name), add);
            fields.insert("name".into(), name.as_str().into());
            from_json::<NewCommand>(fields.into())?.action(&asset.zone)?;
            Ok(redirect(url))
        })
        .await
}

async fn outcome(session: Session) -> Reply {
    let id = session.name("id").parse().map_err(|_| Failure::not_found("command"))?;
    let command = session.store.command(&session.actor, id).await?;
    let zone = session.store.asset(&session.actor, &command.asset).await?.zone;
    let advice = match command.status {
        CommandStatus::Pending => Some("Waiting for the gateway. This page updates by itself."),
        CommandStatus::Unknown => Some("It may have taken effect. Look at the machine before you send it again."),
        _ => None,
    };
    let facts = Facts::default()
        .fact("Status", Cell::from(badge(command.status)).note(command.detail.as_deref().map(format::sentence)))
        .known("With", arguments(&command))
        .fact("Sent", Cell::new(format!("{}, by {}", format::time(command.requested_at, &zone), command.requested_by)))
        .known("Answered after", command.finished_at.map(|at| format::duration(at - command.requested_at)));
    let panel = Panel::new("Outcome").id("outcome").live_from(session.url.path.clone());
    let page = Page::new(Section::Fleet, label(command.name))
        .under(Link::new(&command.asset, format!("/assets/{}{TAB}", command.asset)));
    session.show(page.add(panel.add(facts).add_all(advice.map(Prose::new))))
}

fn consequence(action: &Action, AssetRef { key, zone, .. }: &AssetRef) -> String {
    match action {
        Action::ResetService { service } => {
            format!("{key} will count service {service} as just done. This cannot be undone.")
        }
        Action::ResetAlarms => format!("{key} will clear its alarms, and may then start by itself."),
        Action::SetPressureBand { load_bar, unload_bar } => {
            format!("{key} will load at {load_bar} bar and unload at {unload_bar} bar.")
        }
        Action::SetPressure { set_point_bar } => format!("{key} will hold its pressure at {set_point_bar} bar."),
        Action::SetClock { .. } => {
            format!("{key}'s clock will be set to the time in {}.", zone.iana_name().unwrap_or("UTC"))
        }
        Action::SwitchRelay { relay, on } => {
            format!("{key} will switch relay {relay} {}, and what is wired to it.", if *on { "on" } else { "off" })
        }
        Action::Start => format!("{key} will start. Make sure that nobody is working on it or on its air lines."),
        Action::Load => format!("{key} will deliver air. Make sure that nobody is working on its air lines."),
        Action::Stop => format!("{key} will stop, and what it supplies may lose air. This is no emergency stop."),
        Action::Unload => format!("{key} will deliver no air, and what it supplies may lose pressure."),
    }
}

fn badge(status: CommandStatus) -> Badge {
    let tone = match status {
        CommandStatus::Pending => Tone::Advice,
        CommandStatus::Done => Tone::Fine,
        CommandStatus::Refused | CommandStatus::Expired | CommandStatus::Failed => Tone::Warning,
        CommandStatus::Unknown => Tone::Alarm,
    };
    Badge::new(tone, format::words(status.as_str()))
}

fn arguments(command: &Command) -> Option<String> {
    let pairs = command.arguments.as_object().filter(|arguments| !arguments.is_empty())?.iter();
    Some(format::joined(pairs.map(|(name, value)| Some(format!("{}: {}", format::words(name), plain(value))))))
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn label(name: CommandName) -> String {
    format::words(name.as_str())
}

fn form_url(asset: &Key, name: CommandName) -> Url {
    Url::new(format!("/assets/{asset}{TAB}/send/{name}"))
}

fn redirect(url: Url) -> Response {
    Redirect::to(&url.to_string()).into_response()
}
