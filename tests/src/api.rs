//! The REST API, as the holder of one token.

use std::sync::LazyLock;

use reqwest::blocking::{Client, RequestBuilder};
use reqwest::header::HeaderMap;
use serde_json::Value;

use crate::DEADLINE;

/// Follows no redirect and keeps no cookie.
pub fn http() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        #[allow(deprecated, reason = "ring is the only provider that is built")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let builder = Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).timeout(DEADLINE);
        builder.tls_certs_only([]).build().unwrap()
    });
    &CLIENT
}

#[derive(Clone)]
pub struct Api {
    /// The server's address, such as `http://127.0.0.1:8080`.
    pub base: String,
    pub token: String,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Answer {
    #[track_caller]
    pub fn to(request: RequestBuilder) -> Self {
        let response = request.send().unwrap();
        Self { status: response.status().as_u16(), headers: response.headers().clone(), text: response.text().unwrap() }
    }

    /// The body of an answer that must be a success: null if there is none.
    #[track_caller]
    pub fn ok(self) -> Value {
        assert!((200..300).contains(&self.status), "{} {}", self.status, self.text);
        if self.text.is_empty() { Value::Null } else { serde_json::from_str(&self.text).unwrap() }
    }

    /// Asserts that this is a problem document whose detail has these words.
    #[track_caller]
    pub fn refused(self, status: u16, detail: &str) {
        assert_eq!((self.status, self.header("content-type")), (status, "application/problem+json"), "{}", self.text);
        let problem: Value = serde_json::from_str(&self.text).unwrap();
        assert!(problem["detail"].as_str().unwrap().contains(detail), "{problem} lacks {detail:?}");
    }

    /// Empty if there is none.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }
}

impl Api {
    /// `path` is under `/api/v1`.
    pub fn request(&self, method: &str, path: &str) -> RequestBuilder {
        http().request(method.parse().unwrap(), format!("{}/api/v1{path}", self.base)).bearer_auth(&self.token)
    }

    /// A null body is none.
    #[track_caller]
    pub fn call(&self, method: &str, path: &str, body: Value) -> Answer {
        let request = self.request(method, path);
        Answer::to(if body.is_null() { request } else { request.json(&body) })
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.call("GET", path, Value::Null).ok()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.call("POST", path, body).ok()
    }

    #[track_caller]
    pub fn patch(&self, path: &str, body: Value) -> Value {
        self.call("PATCH", path, body).ok()
    }

    #[track_caller]
    pub fn delete(&self, path: &str) {
        self.call("DELETE", path, Value::Null).ok();
    }

    /// The items of every page.
    #[track_caller]
    pub fn items(&self, path: &str) -> Vec<Value> {
        let (mut items, mut page) = (Vec::new(), self.get(path));
        loop {
            items.append(page["items"].as_array_mut().unwrap());
            let Some(next) = page["next"].as_str() else { return items };
            page = self.get(&format!("{path}{}cursor={next}", if path.contains('?') { '&' } else { '?' }));
        }
    }

    /// One field of the items of every page.
    #[track_caller]
    pub fn column(&self, path: &str, field: &str) -> Vec<Value> {
        self.items(path).into_iter().map(|mut item| item[field].take()).collect()
    }

    /// The same organization, with a new token of these fields.
    #[track_caller]
    pub fn token(&self, mut fields: Value) -> Self {
        fields["name"] = "test".into();
        Self { base: self.base.clone(), token: self.post("/tokens", fields)["token"].as_str().unwrap().into() }
    }
}

/// One line of a server's `/metrics`, or 0.
pub fn metric(base: &str, name: &str) -> f64 {
    let text = Answer::to(http().get(format!("{base}/metrics"))).text;
    text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap_or(0.0)
}
