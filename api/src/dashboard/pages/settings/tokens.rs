//! Tokens for other programs.

use airfleet_store::tokens::TokenSecret;

use super::super::prelude::*;
use super::{id_in_path, page_under, role_field, when};

const LIST: &str = "/settings/tokens";

pub(super) fn routes() -> Routes {
    Routes::default()
        .page(LIST, list)
        .form("/settings/tokens/_new", add)
        .form("/settings/tokens/{id}/rotate", rotate)
        .form("/settings/tokens/{id}/revoke", revoke)
}

async fn list(session: Session) -> Reply {
    let tokens = session.store.tokens(&session.actor, &session.url.paging(ROWS)).await?;
    let sites = SiteList::of(&session).await?;
    let table = Table::of(["Token", "Role", "Sites", "Last used", ""], &tokens.items, |token| {
        let link = |text, end| Some(Link::new(text, format!("{LIST}/{}/{end}", token.id)));
        [
            Cell::new(&token.name).note(format!("Made {}", format::age(token.created_at))),
            Cell::new(format::words(token.role.as_str())),
            Cell::new(sites.limit(token.sites.as_deref())),
            when(token.last_used_at),
            Cell::actions([link("Rotate", "rotate"), link("Revoke", "revoke")]),
        ]
    });
    let table = table.paged(&session.url, tokens.next).or(Prose::new("A token lets another program use the API."));
    let page = super::page(&session).action(Link::new("Create a token", format!("{LIST}/_new")));
    session.show(page.add(Panel::new("Tokens").link(Link::new("API reference", "/docs/")).add(table)))
}

async fn add(session: Session) -> Reply {
    session.actor.require(Role::Admin)?;
    let name = Field::text("name", "What it is for").required().help("The audit log and service records show it.");
    Form::new("Create the token", [name, role_field(), SiteList::of(&session).await?.several()])
        .run(&session, page_under(LIST, "Create a token"), async |fields| {
            show_secret(&session, session.store.create_token(&session.actor, &from_json(fields.into())?).await?)
        })
        .await
}

fn show_secret(session: &Session, secret: TokenSecret) -> Reply {
    let advice = Prose::new("Copy it now, since it is not shown again. Send it as Authorization: Bearer TOKEN.");
    let panel = Panel::new("Its secret").add(advice).add(Secret { text: secret.token, file_name: None });
    session.show(page_under(LIST, "The token is ready").add(panel))
}

async fn rotate(session: Session) -> Reply {
    let id = id_in_path(&session, "token")?;
    Form::confirm("Rotate the token", "It gets a new secret, and the old one stops working at once.")
        .run(&session, page_under(LIST, "Rotate a token"), async |_| {
            show_secret(&session, session.store.rotate_token(&session.actor, id).await?)
        })
        .await
}

async fn revoke(session: Session) -> Reply {
    let id = id_in_path(&session, "token")?;
    Form::confirm("Revoke the token", "Whatever uses it is shut out at once.")
        .run(&session, page_under(LIST, "Revoke a token"), async |_| {
            session.store.revoke_token(&session.actor, id).await?;
            Ok(session.done(LIST, "The token is revoked."))
        })
        .await
}
