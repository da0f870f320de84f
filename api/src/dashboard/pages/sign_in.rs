//! Getting in and out: the only pages for someone who is not signed in.

use airfleet_store::now;
use airfleet_store::users::{Purpose, SHORTEST_PASSWORD, SignIn, Throttled};
use airfleet_telemetry::MINUTE;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Redirect};

use super::prelude::*;
use crate::dashboard::browser::{Browser, Cookie};

/// The first administrator's organization, which is also the command line's unless it names another.
const FIRST_ORGANIZATION: &str = "default";

pub(super) fn routes() -> Routes {
    Routes::default()
        .form("/sign-in", sign_in)
        .action("/sign-out", sign_out)
        .form("/forgot-password", forgot_password)
        .form("/link/{secret}", follow_link)
}

pub(super) fn new_password() -> Field {
    let help = format!("At least {SHORTEST_PASSWORD} characters. A few unrelated words make a good one.");
    Field::password("password", "New password", "new-password").help(help)
}

/// A text field of a form that was taken.
pub(super) fn text<'a>(fields: &'a airfleet_store::Patch, name: &str) -> &'a str {
    fields.get(name).and_then(|value| value.as_str()).unwrap_or_default()
}

fn email() -> Field {
    Field::email("email", "Email").required().autocomplete("username")
}

async fn sign_in(browser: Browser) -> Reply {
    let form = Form::new("Sign in", [email(), Field::password("password", "Password", "current-password")]);
    let form = match browser.app.store.anyone_has_a_password().await? {
        true => form.link(Link::new("Forgot your password?", "/forgot-password")),
        false => form.intro("Nobody has a password yet. Open the link that the server printed when it started."),
    };
    form.run_for_guest(&browser, Page::alone("Sign in"), async |fields| {
        match browser.app.store.sign_in(text(&fields, "email"), text(&fields, "password"), browser.client).await? {
            SignIn::Accepted(session) => Ok(browser.admit(&session)),
            SignIn::Refused => Err(Failure::new(StatusCode::UNPROCESSABLE_ENTITY, "the email or password is wrong")),
            SignIn::Throttled(Throttled { until }) => {
                let wait = format::count((until - now()) / MINUTE + 1, "minute");
                let detail = format!("there have been too many attempts: wait {wait}, or reset your password");
                Err(Failure::new(StatusCode::TOO_MANY_REQUESTS, detail))
            }
        }
    })
    .await
}

async fn sign_out(session: Session) -> Reply {
    session.store.sign_out(&session.cookie(Cookie::Session).unwrap_or_default()).await?;
    Ok(session.set_cookie(Redirect::to("/sign-in").into_response(), Cookie::Session, None))
}

async fn forgot_password(browser: Browser) -> Reply {
    let page = Page::alone("Reset your password").under(Link::new("Sign in", "/sign-in"));
    let form = Form::new("Mail me a link", [email()]);
    form.run_for_guest(&browser, page, async |fields| {
        browser.app.mail_reset(text(&fields, "email"), browser.client).await?;
        let outcome = "If that address has an account, a link is on its way, and works for an hour. \
            If none comes, an administrator can copy one for you.";
        Ok(Page::alone("Check your mail").add(Prose::new(outcome).link(Link::new("Sign in", "/sign-in"))).respond(None))
    })
    .await
}

async fn follow_link(browser: Browser) -> Reply {
    let (store, secret) = (&browser.app.store, browser.name("secret"));
    match store.link_purpose(secret).await? {
        Some((Purpose::SignIn, _)) if browser.method == Method::HEAD => Ok(StatusCode::OK.into_response()),
        Some((Purpose::SignIn, _)) => Ok(browser.admit(&store.sign_in_by_link(secret).await?)),
        Some((Purpose::Password, email)) => {
            let page = Page::alone("Choose a password").subtitle(format!("For {}", email.unwrap_or_default()));
            let save =
                async |fields| Ok(browser.admit(&store.set_password_by_link(secret, text(&fields, "password")).await?));
            Form::new("Save and sign in", [new_password()]).run_for_guest(&browser, page, save).await
        }
        Some((Purpose::FirstAdmin, _)) => first_admin(&browser, secret).await,
        None => {
            let advice = Prose::new("It has been used, or has expired. An administrator can make a new one.")
                .link(Link::new("Go to the dashboard", "/"))
                .link(Link::new("Reset your password", "/forgot-password"));
            Ok(Page::alone("This link no longer works").status(StatusCode::NOT_FOUND).add(advice).respond(None))
        }
    }
}

async fn first_admin(browser: &Browser, secret: &str) -> Reply {
    let page =
        Page::alone("Welcome to Airfleet").subtitle("Create the first administrator, who can invite the others.");
    let fields = [Field::text("name", "Your name").required().autocomplete("name"), email(), new_password()];
    Form::new("Create and sign in", fields)
        .run_for_guest(browser, page, async |fields| {
            let (organization, new) = (FIRST_ORGANIZATION.parse().expect("it is a key"), from_json(fields.into())?);
            Ok(browser.admit(&browser.app.store.create_first_admin(secret, &organization, new).await?))
        })
        .await
}
