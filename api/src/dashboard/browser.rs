//! A request from a browser, signed in or not, and the cookies that go back to it.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use airfleet_store::users::{SESSION_DAYS, SessionSecret};
use axum::body::Bytes;
use axum::extract::{ConnectInfo, FromRequest, FromRequestParts, Request};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::reply::Failure;
use super::url::{Pairs, Url};
use crate::App;
use crate::extract::Path;
use crate::problem::Problem;

#[derive(Clone, Copy)]
pub enum Cookie {
    Session,
    /// What the next page should say was done.
    Notice,
}

/// A form that the browser says another site sent never gets this far.
pub struct Browser {
    pub app: App,
    pub method: Method,
    pub url: Url,
    /// The form, if this is a POST.
    pub posted: Option<Pairs>,
    /// The name and content of a file that was posted with it.
    pub file: Option<(String, Bytes)>,
    pub client: IpAddr,
    names: HashMap<String, String>,
    headers: HeaderMap,
}

impl FromRequest<App> for Browser {
    type Rejection = Failure;

    async fn from_request(request: Request, app: &App) -> Result<Self, Failure> {
        if !app.store.is_available() {
            return Err(Problem::unavailable().into());
        }
        let (mut parts, body) = request.into_parts();
        let Path(names) = Path::from_request_parts(&mut parts, app).await?;
        let (method, url, headers) = (parts.method.clone(), Url::of(&parts.uri), parts.headers.clone());
        let peer = parts.extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip());
        let client = client(peer.unwrap_or(Ipv4Addr::LOCALHOST.into()), &headers);

        let (mut posted, mut file) = (None, None);
        if method == Method::POST {
            if is_cross_site(&headers, &app.settings.public_url) {
                return Err(Failure::new(StatusCode::FORBIDDEN, "this form was sent by another site"));
            }
            let body = Bytes::from_request(Request::from_parts(parts, body), app).await;
            let body = body.map_err(|error| Failure::new(error.status(), error.body_text()))?;
            let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
            (posted, file) = match multer::parse_boundary(content_type.unwrap_or_default()) {
                Ok(boundary) => parts_of(body, boundary)
                    .await
                    .map_err(|error| Failure::new(StatusCode::BAD_REQUEST, error.to_string()))?,
                Err(_) => (Some(Pairs::decode(&body)), None),
            };
        }
        Ok(Self { app: app.clone(), method, url, posted, file, client, names, headers })
    }
}

impl Browser {
    /// What stands for `{name}` in the route's path.
    pub fn name(&self, name: &str) -> &str {
        self.names.get(name).map_or("", String::as_str)
    }

    pub fn cookie(&self, cookie: Cookie) -> Option<String> {
        let (name, lines) = (self.cookie_name(cookie), self.headers.get_all(header::COOKIE));
        let mut pairs = lines.iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(';'));
        let value = pairs.find_map(|pair| pair.trim().strip_prefix(&name)?.strip_prefix('='))?;
        Some(percent_decode_str(value).decode_utf8_lossy().into_owned()).filter(|value| !value.is_empty())
    }

    /// `None` takes the cookie away.
    pub fn set_cookie(&self, mut response: Response, cookie: Cookie, value: Option<&str>) -> Response {
        let seconds = match (value, cookie) {
            (None, _) => 0,
            (Some(_), Cookie::Session) => SESSION_DAYS * 86_400,
            (Some(_), Cookie::Notice) => 60,
        };
        let (name, secure) = (self.cookie_name(cookie), if self.is_https() { "; Secure" } else { "" });
        let value = utf8_percent_encode(value.unwrap_or_default(), NON_ALPHANUMERIC);
        let line = format!("{name}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}");
        response.headers_mut().append(header::SET_COOKIE, HeaderValue::try_from(line).expect("it is plain ASCII"));
        response
    }

    /// Ends a form: leads back to where it was opened, or else to `to`, and says there what was done.
    pub fn done(&self, to: impl Into<String>, notice: impl AsRef<str>) -> Response {
        self.set_cookie(Redirect::to(&self.url.next_or(to)).into_response(), Cookie::Notice, Some(notice.as_ref()))
    }

    pub fn admit(&self, session: &SessionSecret) -> Response {
        self.set_cookie(Redirect::to(&self.url.next_or("/")).into_response(), Cookie::Session, Some(&session.0))
    }

    /// Over TLS, the prefix keeps a neighbouring subdomain from setting it.
    fn cookie_name(&self, cookie: Cookie) -> String {
        let name = match cookie {
            Cookie::Session => "airfleet_session",
            Cookie::Notice => "airfleet_notice",
        };
        format!("{}{name}", if self.is_https() { "__Host-" } else { "" })
    }

    fn is_https(&self) -> bool {
        self.app.settings.public_url.starts_with("https:")
    }
}

/// The fields and the file of a multipart form. A file input that was left empty comes with no name.
async fn parts_of(body: Bytes, boundary: String) -> multer::Result<(Option<Pairs>, Option<(String, Bytes)>)> {
    let mut parts = multer::Multipart::new(futures_util::stream::iter([Ok::<_, multer::Error>(body)]), boundary);
    let (mut fields, mut file) = (Vec::new(), None);
    while let Some(part) = parts.next_field().await? {
        match part.file_name().map(str::to_owned) {
            Some(name) if name.is_empty() => {}
            Some(name) => file = Some((name, part.bytes().await?)),
            None => fields.push((part.name().unwrap_or_default().to_owned(), part.text().await?)),
        }
    }
    Ok((Some(Pairs(fields)), file))
}

/// Browsers send `Sec-Fetch-Site` over TLS and to loopback, and `Origin` with every POST.
fn is_cross_site(headers: &HeaderMap, public_url: &str) -> bool {
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    match (text("sec-fetch-site"), text("origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => origin != public_url && origin.split_once("://").map(|(_, host)| host) != text("host"),
        (None, None) => false,
    }
}

/// A peer on this machine or a private network is taken for a proxy, and believed about the last hop.
fn client(peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let near = match peer.to_canonical() {
        IpAddr::V4(address) => address.is_loopback() || address.is_private(),
        IpAddr::V6(address) => address.is_loopback() || address.is_unique_local(),
    };
    let line = headers.get_all("x-forwarded-for").iter().next_back().and_then(|line| line.to_str().ok());
    line.filter(|_| near).and_then(|hops| hops.rsplit(',').next()?.trim().parse().ok()).unwrap_or(peer)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(pairs: &[(&'static str, &'static str)]) -> HeaderMap {
        pairs.iter().map(|&(name, value)| (name.parse().unwrap(), HeaderValue::from_static(value))).collect()
    }

    #[test]
    fn only_the_servers_own_pages_may_send_a_form() {
        let refused = |pairs: &[_]| is_cross_site(&headers(pairs), "https://fleet.example.com");
        assert!(!refused(&[("sec-fetch-site", "same-origin")]));
        assert!(!refused(&[("origin", "http://plant:8080"), ("host", "plant:8080")]));
        assert!(!refused(&[("origin", "https://fleet.example.com"), ("host", "127.0.0.1:8080")]));
        assert!(refused(&[("sec-fetch-site", "same-site")]));
        assert!(refused(&[("origin", "http://plant:9000"), ("host", "plant:8080")]));
        assert!(refused(&[("origin", "null"), ("host", "plant:8080")]));
    }

    #[test]
    fn only_a_nearby_proxy_is_believed_about_the_client() {
        let forwarded = headers(&[("x-forwarded-for", "192.0.2.1, 198.51.100.7")]);
        let seen = |peer: &str| client(peer.parse().unwrap(), &forwarded).to_string();
        assert_eq!(seen("127.0.0.1"), "198.51.100.7");
        assert_eq!(seen("203.0.113.9"), "203.0.113.9");
    }
}
