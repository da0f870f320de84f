//! Keeps gateways' accounts on a Mosquitto broker, through its dynamic security plugin.
//!
//! Each gateway gets a role of its own, because the plugin's rules cannot refer to the user's name.

use std::time::Duration;

use airfleet_telemetry::{Channel, Key, Topic};
use anyhow::{Context, bail};
use rumqttc::{Event, Packet, QoS};
use serde_json::{Value, json};
use tokio::time::timeout;

use crate::Broker;

const CONTROL: &str = "$CONTROL/dynamic-security/v1";
const DEADLINE: Duration = Duration::from_secs(10);

/// Gives the gateway this password, or takes its account away. Either ends its live connections.
///
/// The broker's login must be one that administers the plugin.
pub async fn set_password(broker: &Broker, gateway: &Key, password: Option<&str>) -> anyhow::Result<()> {
    if broker.login.as_ref().is_some_and(|(user, _)| user == gateway.as_str()) {
        bail!("\"{gateway}\" is the server's own account there");
    }
    let role = format!("airfleet-gateway-{gateway}");
    // An account of this name that some other system made is not ours to replace.
    let account = control(broker, vec![json!({"command": "getClient", "username": gateway})]).await?;
    let account = &account[0]["data"]["client"];
    if account.is_object() && account["textname"] != role {
        bail!("it already has an account \"{gateway}\" that Airfleet did not make");
    }
    let mut commands = vec![
        json!({"command": "deleteClient", "username": gateway}),
        json!({"command": "deleteRole", "rolename": role}),
    ];
    if let Some(password) = password {
        let rule = |kind, topic: String| json!({"acltype": kind, "topic": topic, "allow": true});
        let rules = Channel::ALL.iter().flat_map(|&channel| {
            let kinds = if channel.is_from_gateway() {
                &["publishClientSend"][..]
            } else {
                &["subscribeLiteral", "publishClientReceive"]
            };
            kinds.iter().map(move |kind| rule(kind, Topic::new(gateway, channel).to_string()))
        });
        commands.push(json!({"command": "createRole", "rolename": role, "acls": rules.collect::<Vec<_>>()}));
        let roles = [json!({"rolename": role})];
        commands.push(json!({"command": "createClient", "username": gateway, "password": password, "textname": role, "roles": roles}));
    }
    control(broker, commands).await.map(drop)
}

/// Lets the server's own login publish to gateways, which the plugin's first administrator may not.
pub async fn admit_server(broker: &Broker) -> anyhow::Result<()> {
    const ROLE: &str = "airfleet-server";
    let (user, _) = broker.login.as_ref().context("its URL has no user name")?;
    let account = control(broker, vec![json!({"command": "getClient", "username": user})]).await?;
    let roles = account[0]["data"]["client"]["roles"].as_array();
    if roles.is_some_and(|roles| roles.iter().any(|role| role["rolename"] == ROLE)) {
        return Ok(());
    }
    let rule = |kind, topic| json!({"acltype": kind, "topic": topic, "allow": true});
    let mut rules = ["publishClientSend", "publishClientReceive", "subscribePattern"]
        .map(|kind| rule(kind, "airfleet/v1/#"))
        .to_vec();
    rules.push(rule("subscribePattern", "$share/airfleet/#"));
    control(broker, vec![json!({"command": "createRole", "rolename": ROLE, "acls": rules})]).await?;
    // The broker hangs up on a client whose roles change, so there is no answer to this one.
    control(broker, vec![json!({"command": "addClientRole", "username": user, "rolename": ROLE})]).await.ok();
    Ok(())
}

/// Runs commands on a connection of their own, and gives their responses.
async fn control(broker: &Broker, mut commands: Vec<Value>) -> anyhow::Result<Value> {
    let correlation = json!(uuid::Uuid::new_v4());
    commands.iter_mut().for_each(|command| command["correlationData"] = correlation.clone());
    let (client, mut events) = broker.client();
    client.try_subscribe(format!("{CONTROL}/response"), QoS::AtLeastOnce)?;
    client.try_publish(CONTROL, QoS::AtLeastOnce, false, json!({ "commands": commands }).to_string())?;
    let answer = async {
        loop {
            let Event::Incoming(Packet::Publish(message)) = events.poll().await? else { continue };
            let responses = serde_json::from_slice::<Value>(&message.payload)?["responses"].take();
            if responses[0]["correlationData"] == correlation {
                return anyhow::Ok(responses);
            }
        }
    };
    let responses = timeout(DEADLINE, answer).await.context("its dynamic security plugin did not answer")??;
    let errors = responses.as_array().into_iter().flatten().filter_map(|response| response["error"].as_str());
    match errors.into_iter().find(|error| !error.ends_with("not found") && *error != "Role already exists") {
        Some(error) => bail!("its dynamic security plugin answered: {error}"),
        None => Ok(responses),
    }
}
