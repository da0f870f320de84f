//! rmqtt, set up to trust whoever the door lets through and to keep each gateway to its own topics.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use airfleet_telemetry::{Channel, Topic};
use async_trait::async_trait;
use rmqtt::codec::v5::SubscribeAckReason;
use rmqtt::context::ServerContext;
use rmqtt::hook::{Handler, HookResult, Parameter, ReturnType, Type};
use rmqtt::net::Builder;
use rmqtt::server::MqttServer;
use rmqtt::subscribe::SharedSubscription;
use rmqtt::types::{
    AuthResult, ClientId, Id, IsOnline, NodeId, PublishAclResult, SharedGroup, SubscribeAclResult,
    SubscriptionIdentifier, SubscriptionOptions, TopicName,
};

use super::WORKER;

/// Well over the limit on a batch, so that an oversize one still reaches ingest and is refused with a reason.
const PACKET_BYTES: u32 = 20 << 20;

pub(super) struct Core {
    pub address: SocketAddr,
    /// Known only within this process.
    pub password: String,
}

pub(super) async fn start() -> anyhow::Result<Core> {
    let password = uuid::Uuid::new_v4().simple().to_string();
    let context = ServerContext::new().busy_check_enable(false).build().await;
    *context.extends.shared_subscription_mut().await = Box::new(InTurn::default());
    let hooks = context.extends.hook_mgr().register();
    for kind in [Type::ClientAuthenticate, Type::ClientSubscribeCheckAcl, Type::MessagePublishCheckAcl] {
        hooks.add(kind, Box::new(Rules { password: password.clone() })).await;
    }
    hooks.start().await;

    let listener = Builder::new()
        .laddr((Ipv4Addr::LOCALHOST, 0).into())
        .allow_anonymous(false)
        // rmqtt writes each packet by itself. This has the kernel gather them, and delays an ack by 40 ms at most.
        .nodelay(false)
        .max_packet_size(PACKET_BYTES)
        .max_inflight(NonZeroU16::new(4096).expect("it is not zero"))
        .max_mqueue_len(20_000)
        .max_subscriptions(32)
        // The spool is the only queue, so nothing need wait for a client that has gone.
        .session_expiry_interval(Duration::from_secs(1))
        .max_session_expiry_interval(Duration::from_secs(1))
        .bind()?
        .tcp()?;
    let address = listener.local_addr()?;
    tokio::spawn(MqttServer::new(context).listener_by_id(listener, 1).build().run());
    Ok(Core { address, password })
}

/// Whether a user may publish to a topic, or leave a will on it.
pub(super) fn may_publish(user: &str, topic: &str) -> bool {
    user == WORKER
        || Topic::parse(topic).is_some_and(|topic| *topic.gateway == *user && topic.channel.is_from_gateway())
}

fn may_subscribe(user: &str, filter: &str) -> bool {
    // A wildcard in the last level still matches only this gateway's topics.
    let topic = filter
        .strip_suffix(['#', '+'])
        .filter(|parent| parent.ends_with('/'))
        .map(|parent| format!("{parent}{}", Channel::Ack));
    user == WORKER || Topic::parse(topic.as_deref().unwrap_or(filter)).is_some_and(|topic| *topic.gateway == *user)
}

struct Rules {
    password: String,
}

#[async_trait]
impl Handler for Rules {
    async fn hook(&self, parameter: &Parameter, earlier: Option<HookResult>) -> ReturnType {
        let user = |id: &Id| id.username.clone().unwrap_or_default();
        let result = match parameter {
            Parameter::ClientAuthenticate(connect) => HookResult::AuthResult(match connect.password() {
                Some(password) if *password == self.password => AuthResult::Allow(false, None),
                _ => AuthResult::BadUsernameOrPassword,
            }),
            Parameter::ClientSubscribeCheckAcl(session, subscribe) => {
                HookResult::SubscribeAclResult(if may_subscribe(&user(&session.id), &subscribe.topic_filter) {
                    SubscribeAclResult::new_success(subscribe.opts.qos(), None)
                } else {
                    SubscribeAclResult::new_failure(SubscribeAckReason::NotAuthorized)
                })
            }
            Parameter::MessagePublishCheckAcl(session, publish) => {
                let allowed = may_publish(&user(&session.id), &publish.topic);
                HookResult::PublishAclResult(if allowed {
                    PublishAclResult::allow()
                } else {
                    PublishAclResult::rejected(false, None)
                })
            }
            _ => return (true, earlier),
        };
        (false, Some(result))
    }
}

/// Gives the messages of a shared subscription to its members in turn.
#[derive(Default)]
struct InTurn(AtomicUsize);

#[async_trait]
impl SharedSubscription for InTurn {
    fn is_supported(&self) -> bool {
        true
    }

    async fn choice(
        &self,
        _: &ServerContext,
        _: &SharedGroup,
        _: &Id,
        _: &TopicName,
        members: &[(NodeId, ClientId, SubscriptionOptions, Option<Vec<SubscriptionIdentifier>>, Option<IsOnline>)],
    ) -> Option<(usize, IsOnline)> {
        self.0.fetch_add(1, Ordering::Relaxed).checked_rem(members.len()).map(|member| (member, true))
    }
}
