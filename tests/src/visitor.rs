//! The dashboard over plain HTTP, as one browser with its cookie.

use std::sync::Mutex;

use reqwest::blocking::RequestBuilder;
use serde_json::{Value, json};
use url::form_urlencoded;

use crate::{Answer, Api, http, unique_email};

/// That of every user whom [`Api::user`] makes.
pub const PASSWORD: &str = "seven bar at the outlet";

pub struct Visitor {
    base: String,
    /// Empty for nobody.
    pub email: String,
    cookie: Mutex<String>,
}

impl Visitor {
    /// Not signed in.
    pub fn new(base: &str) -> Self {
        Self { base: base.into(), email: String::new(), cookie: Mutex::default() }
    }

    /// `path` may also be a whole address on this server.
    #[track_caller]
    pub fn get(&self, path: &str) -> Answer {
        self.send(http().get(self.url(path)))
    }

    /// A page that must be shown.
    #[track_caller]
    pub fn page(&self, path: &str) -> String {
        let answer = self.get(path);
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.text
    }

    /// Sends a form with this session's token. `fields` is URL-encoded.
    #[track_caller]
    pub fn post(&self, path: &str, fields: &str) -> Answer {
        let account = self.get("/account").text;
        let token = between(&account, r#"name="form_token" value=""#, "\"").unwrap_or_default();
        self.send(self.form(path, &format!("{fields}&form_token={token}")))
    }

    /// Just these fields, for [`Visitor::send`].
    pub fn form(&self, path: &str, fields: &str) -> RequestBuilder {
        http().post(self.url(path)).header("content-type", "application/x-www-form-urlencoded").body(fields.to_owned())
    }

    #[track_caller]
    pub fn send(&self, request: RequestBuilder) -> Answer {
        let mut cookie = self.cookie.lock().unwrap();
        let answer = Answer::to(request.header("cookie", cookie.as_str()));
        let mut lines = answer.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
        if let Some(line) = lines.find(|line| line.contains("airfleet_session=")) {
            *cookie = line.split(';').next().unwrap().into();
        }
        answer
    }

    #[track_caller]
    pub fn sign_in(&self, email: &str, password: &str) -> Answer {
        self.send(self.form("/sign-in", &encoded(&[("email", email), ("password", password)])))
    }

    /// Follows an invitation or a reset.
    #[track_caller]
    pub fn choose_password(&self, link: &str, password: &str) -> Answer {
        self.send(self.form(link, &encoded(&[("password", password)])))
    }

    pub fn is_signed_in(&self) -> bool {
        self.get("/account").status == 200
    }

    /// Another browser with a copy of this one's cookie.
    pub fn twin(&self) -> Self {
        Self { cookie: self.cookie.lock().unwrap().clone().into(), ..Self::new(&self.base) }
    }

    fn url(&self, path: &str) -> String {
        if path.starts_with('/') { format!("{}{path}", self.base) } else { path.into() }
    }
}

impl Api {
    /// A new user of these fields, signed in.
    #[track_caller]
    pub fn user(&self, mut fields: Value) -> Visitor {
        let email = unique_email();
        (fields["email"], fields["name"]) = (email.as_str().into(), "Test user".into());
        self.post("/users", fields);
        let link = self.post(&format!("/users/{email}/link"), json!({}));
        let visitor = Visitor { email, ..Visitor::new(&self.base) };
        assert_eq!(visitor.choose_password(link["url"].as_str().unwrap(), PASSWORD).status, 303);
        visitor
    }
}

pub fn encoded(fields: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

/// The first text that follows `start`, up to `end`.
pub fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}
