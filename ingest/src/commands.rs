//! Carries the command exchange between the queue in Postgres and the gateways.
//!
//! Each side repeats itself until it is answered, so any message here may be dropped. None is ever retained.

use std::time::Duration;

use airfleet_store::{Result, Store};
use airfleet_telemetry::{Channel, CommandMessage, Key, ResultMessage, Topic};
use tokio::sync::mpsc;
use tokio::time::{MissedTickBehavior, interval, timeout};

use crate::link::Link;

const LOOK_EVERY: Duration = Duration::from_millis(500);
const DEADLINE: Duration = Duration::from_secs(10);
const MESSAGE_BYTES: usize = 4096;

/// Where gateways' messages wait.
pub(crate) struct Results(mpsc::Sender<(Key, ResultMessage)>);

impl Results {
    pub fn push(&self, gateway: Key, payload: &[u8]) {
        if payload.len() <= MESSAGE_BYTES
            && let Ok(message) = serde_json::from_slice(payload)
        {
            self.0.try_send((gateway, message)).ok();
        }
    }
}

/// Works until what it returns is dropped.
pub(crate) fn start(store: Store, link: Link) -> Results {
    let (results, mut incoming) = mpsc::channel(1024);
    tokio::spawn(async move {
        let mut looks = interval(LOOK_EVERY);
        looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let heard = tokio::select! {
                heard = incoming.recv() => if heard.is_some() { heard } else { return },
                _ = looks.tick() => None,
            };
            if link.is_up()
                && store.is_available()
                && let Ok(Err(error)) = timeout(DEADLINE, speak(&store, &link, heard)).await
                && !error.is_temporary()
            {
                tracing::error!("commands could not be exchanged: {error}");
            }
        }
    });
    Results(results)
}

/// Answers what was heard, or else makes the offers that are due.
async fn speak(store: &Store, link: &Link, heard: Option<(Key, ResultMessage)>) -> Result<()> {
    let messages: Vec<(Key, CommandMessage)> = match heard {
        Some((gateway, message)) => vec![(gateway.clone(), store.answer_gateway(&gateway, message).await?)],
        None => store.command_offers().await?,
    };
    for (gateway, message) in messages {
        let payload = serde_json::to_vec(&message).expect("a command is plain data");
        link.publish(Topic::new(&gateway, Channel::Command).to_string(), payload).await;
    }
    Ok(())
}
