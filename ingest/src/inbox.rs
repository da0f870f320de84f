//! Messages that wait to be validated: bounded, and fair between gateways.
//!
//! Gateways take turns, each one's messages in their order. When it is full, the gateway that holds the most loses its
//! newest messages, which it will send again.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};

use airfleet_telemetry::{Channel, Key, Topic};
use bytes::Bytes;
use tokio::sync::Notify;

const MOST_BYTES: usize = 128 << 20;
/// What a message costs beyond its payload, so that empty ones cannot pile up without limit.
const OVERHEAD_BYTES: usize = 512;

#[derive(Default)]
pub(crate) struct Inbox {
    queues: Mutex<Queues>,
    arrived: Notify,
}

#[derive(Default)]
struct Queues {
    by_gateway: HashMap<Key, Queue>,
    turns: VecDeque<Key>,
    bytes: usize,
}

#[derive(Default)]
struct Queue {
    messages: VecDeque<(Channel, Bytes)>,
    bytes: usize,
}

fn cost(payload: &Bytes) -> usize {
    payload.len() + OVERHEAD_BYTES
}

impl Inbox {
    pub fn push(&self, topic: Topic, payload: Bytes) {
        let queues = &mut *self.lock();
        if queues.bytes > MOST_BYTES {
            queues.shed();
        }
        let queue = queues.by_gateway.entry(topic.gateway).or_insert_with_key(|gateway| {
            queues.turns.push_back(gateway.clone());
            Queue::default()
        });
        queue.bytes += cost(&payload);
        queues.bytes += cost(&payload);
        queue.messages.push_back((topic.channel, payload));
        metrics::gauge!("airfleet_ingest_inbox_bytes").set(queues.bytes as f64);
        self.arrived.notify_one();
    }

    pub fn pop(&self) -> Option<(Topic, Bytes)> {
        let queues = &mut *self.lock();
        metrics::gauge!("airfleet_ingest_inbox_bytes").set(queues.bytes as f64);
        loop {
            let gateway = queues.turns.pop_front()?;
            let mut queue = queues.by_gateway.remove(&gateway)?;
            let Some((channel, payload)) = queue.messages.pop_front() else { continue };
            queue.bytes -= cost(&payload);
            queues.bytes -= cost(&payload);
            if !queue.messages.is_empty() {
                queues.turns.push_back(gateway.clone());
                queues.by_gateway.insert(gateway.clone(), queue);
            }
            return Some((Topic { gateway, channel }, payload));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lock().turns.is_empty()
    }

    pub async fn wait(&self) {
        while self.is_empty() {
            self.arrived.notified().await;
        }
    }

    fn lock(&self) -> MutexGuard<'_, Queues> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Queues {
    /// Frees a good share at once, so that the sort is seldom needed.
    fn shed(&mut self) {
        let mut largest_first: Vec<&mut Queue> = self.by_gateway.values_mut().collect();
        largest_first.sort_by_key(|queue| std::cmp::Reverse(queue.bytes));
        for queue in largest_first {
            while self.bytes > MOST_BYTES / 8 * 7
                && let Some((_, payload)) = queue.messages.pop_back()
            {
                queue.bytes -= cost(&payload);
                self.bytes -= cost(&payload);
                metrics::counter!("airfleet_ingest_messages_total", "outcome" => "shed").increment(1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_noisy_gateway_neither_fills_memory_nor_delays_a_quiet_one() {
        let (inbox, megabyte) = (Inbox::default(), Bytes::from(vec![0; 1 << 20]));
        let send =
            |gateway: &str| inbox.push(Topic::new(&gateway.parse().unwrap(), Channel::Telemetry), megabyte.clone());
        (0..500).for_each(|_| send("noisy"));
        send("quiet");
        (0..500).for_each(|_| send("noisy"));

        let senders: Vec<Key> = std::iter::from_fn(|| inbox.pop()).map(|(topic, _)| topic.gateway).collect();
        assert_eq!(&*senders[1], "quiet");
        assert!(senders.len() <= (MOST_BYTES >> 20) + 1);
    }
}
