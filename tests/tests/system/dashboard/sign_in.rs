//! Passwords, sessions, one-time links, and forms from other sites.

use crate::prelude::*;

const OTHER_PASSWORD: &str = "ten bar in the receiver";

fn link_for(api: &Api, email: &str) -> String {
    api.post(&format!("/users/{email}/link"), json!({}))["url"].as_str().unwrap().into()
}

#[test]
fn the_command_lines_link_works_once_and_no_secret_is_stored() {
    let (org, email) = (Organization::new(), unique_email());
    let link =
        org.system.run(&["user", "create", &email, "--role", "admin", "--org", &org.key, "--public-url", &org.base]);
    let (user, late) = (Visitor::new(&org.base), Visitor::new(&org.base));
    assert_eq!(user.sign_in(&email, "").status, 422);
    assert!(user.page(&link).contains(&email));
    assert!(user.choose_password(&link, "short").text.contains("Must be 10 to 256 characters"));

    let accepted = user.choose_password(&link, PASSWORD);
    let cookie = accepted.header("set-cookie");
    assert!(user.is_signed_in() && cookie.contains("HttpOnly") && cookie.contains("SameSite=Lax"), "{cookie}");
    assert_eq!(late.choose_password(&link, OTHER_PASSWORD).status, 404);
    assert_eq!(late.sign_in(&email.to_uppercase(), PASSWORD).status, 303);

    let unused = org.system.run(&["user", "link", &email, "--org", &org.key]);
    let tables = ["users", "sessions", "user_links", "audit_log"].map(|table| format!("SELECT t::text FROM {table} t"));
    let stored = org.system.sql(&tables.join(" UNION ALL ")) + &org.system.server.output();
    assert!(stored.contains("$argon2id$"));
    for secret in [PASSWORD, unused.rsplit('/').next().unwrap(), between(cookie, "=", ";").unwrap()] {
        assert!(!stored.contains(secret) && !stored.contains(&hex::encode(secret)));
    }
}

#[test]
fn a_link_ends_with_its_time_a_newer_link_or_a_new_address() {
    let org = Organization::new();
    let (user, guest) = (org.user(json!({"role": "viewer"})), Visitor::new(&org.base));
    let (older, newer) = (link_for(&org, &user.email), link_for(&org, &user.email));
    assert_eq!((guest.get(&older).status, guest.get(&newer).status), (404, 200));

    let email = unique_email();
    org.patch(&format!("/users/{}", user.email), json!({ "email": email }));
    assert_eq!(guest.get(&newer).status, 404);

    let link = link_for(&org, &email);
    org.system
        .sql(&format!("UPDATE user_links SET expires_at = now() FROM users WHERE id = user_id AND email = '{email}'"));
    assert_eq!(guest.choose_password(&link, OTHER_PASSWORD).status, 404);
}

#[test]
fn a_session_ends_with_signing_out_a_new_password_its_time_or_its_user() {
    let org = Organization::new();
    let user = org.user(json!({"role": "viewer"}));
    let copy = user.twin();
    user.post("/sign-out", "");
    assert!(!copy.is_signed_in());
    assert_eq!(user.get("/events?active=true").header("location"), "/sign-in?next=%2Fevents%3Factive%3Dtrue");

    user.sign_in(&user.email, PASSWORD);
    copy.sign_in(&user.email, PASSWORD);
    let change = |current| {
        user.post("/account/password", &encoded(&[("current_password", current), ("password", OTHER_PASSWORD)]))
    };
    assert_eq!((change("a guess").status, copy.is_signed_in()), (422, true));
    assert_eq!((change(PASSWORD).status, user.is_signed_in(), copy.is_signed_in()), (303, true, false));

    org.system.sql(&format!(
        "UPDATE sessions SET expires_at = now() FROM users WHERE id = user_id AND email = '{}'",
        user.email
    ));
    assert!(!user.is_signed_in());
    assert_eq!(user.sign_in(&user.email, OTHER_PASSWORD).status, 303);
    org.delete(&format!("/users/{}", user.email));
    assert!(!user.is_signed_in());
}

#[test]
fn guessing_is_throttled_across_processes_whether_or_not_the_address_is_a_users() {
    let org = Organization::new();
    let (user, listen) = (org.user(json!({"role": "viewer"})), free_port());
    let _second = Process::start(org.system.command(&["api", "--listen", &format!("127.0.0.1:{listen}")]));
    wait_for_port(listen);
    let guests = [Visitor::new(&org.base), Visitor::new(&format!("http://127.0.0.1:{listen}"))];

    for email in [&user.email, &unique_email()] {
        for guest in guests.iter().cycle().take(10) {
            assert!(guest.sign_in(email, "a guess").text.contains("The email or password is wrong."));
        }
        assert!(guests.iter().all(|guest| guest.sign_in(email, PASSWORD).status == 429));
    }
    assert!(user.is_signed_in(), "guessing does not end the owner's session");
    user.choose_password(&link_for(&org, &user.email), OTHER_PASSWORD);
    assert_eq!(guests[0].sign_in(&user.email, OTHER_PASSWORD).status, 303);
}

#[test]
fn a_form_needs_its_own_sessions_token_and_its_own_origin() {
    let org = Organization::new();
    let (admin, other) = (org.user(json!({"role": "admin"})), org.user(json!({"role": "admin"})));
    let token =
        |user: &Visitor| between(&user.page("/sites/_new"), r#"name="form_token" value=""#, "\"").unwrap().to_owned();
    let form = |token: &str| admin.form("/sites/_new", &format!("key=s&name=S&time_zone=UTC&form_token={token}"));
    let sign_in = admin.form("/sign-in", &encoded(&[("email", &admin.email), ("password", PASSWORD)]));
    for request in [
        form(""),
        form(&token(&other)),
        form(&token(&admin)).header("origin", "https://example.com"),
        form(&token(&admin)).header("sec-fetch-site", "cross-site"),
        sign_in.header("origin", "https://example.com"),
    ] {
        assert_eq!(admin.send(request).status, 403);
    }
    assert_eq!(org.items("/sites").len(), 0);
    assert_eq!(admin.send(form(&token(&admin)).header("origin", &org.base)).status, 303);
    assert_eq!(admin.get("/api/v1/sites").status, 401, "the cookie opens pages only");
}

#[test]
fn a_change_of_role_holds_at_once_but_the_last_admin_stays() {
    let org = Organization::new();
    let first = org.user(json!({"role": "admin"}));
    let path = format!("/users/{}", first.email);
    org.call("DELETE", &path, Value::Null).refused(409, "only administrator");
    org.call("PATCH", &path, json!({"role": "viewer"})).refused(409, "only administrator");
    let twice = json!({"email": first.email.to_uppercase(), "name": "Twice", "role": "viewer"});
    org.call("POST", "/users", twice).refused(409, "email");

    org.user(json!({"role": "admin"}));
    org.patch(&path, json!({"role": "viewer"}));
    assert_eq!(first.get("/settings/users").status, 403);
}

#[test]
fn invitations_and_resets_come_by_mail_and_asking_tells_nothing() {
    let (smtp, email) = (Receiver::smtp(&[]), unique_email());
    let url = format!("smtp://127.0.0.1:{}", smtp.port);
    let settings = [("AIRFLEET_SMTP_URL", &*url), ("AIRFLEET_MAIL_FROM", "fleet@example.com")];
    let system = System::start_isolated(Broker::Embedded, &settings);
    let (api, user) = (system.admin("default"), Visitor::new(&system.base));
    let mailed_link = |subject: &str| {
        let mail =
            eventually(subject, || smtp.received().into_iter().find(|mail| mail["headers"]["subject"] == subject));
        assert_eq!(mail["to"], json!([email]));
        mail["text"].as_str().unwrap().lines().find(|line| line.starts_with(&system.base)).unwrap().to_owned()
    };
    api.user(json!({"role": "admin"}))
        .post("/settings/users/_new", &format!("name=New&email={email}&role=viewer&mail=true"));
    assert_eq!(user.choose_password(&mailed_link("Your invitation to Airfleet"), PASSWORD).status, 303);

    let guest = Visitor::new(&system.base);
    let ask = |email: &str| guest.send(guest.form("/forgot-password", &encoded(&[("email", email)]))).text;
    let for_nobody = ask("nobody@example.com");
    assert!((0..5).all(|_| ask(&email) == for_nobody));
    assert_eq!(api.items("/deliveries").len(), 1 + 3);
    assert!(user.is_signed_in());
    guest.choose_password(&mailed_link("Reset your Airfleet password"), OTHER_PASSWORD);
    assert_eq!((guest.is_signed_in(), user.is_signed_in()), (true, false));
}
