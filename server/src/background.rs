//! The work that no one is waiting for: refreshes, reviews and tidying.
//!
//! It runs on threads of low priority, so on a busy machine acks and answers come first. They have connections of their
//! own too, because a connection is served by the threads that opened it.

use airfleet_store::Store;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

/// Two, so that one long replay holds up no alert.
const REFRESHERS: usize = 2;
/// Against an ordinary thread this gets a quarter of a core, so it is never starved.
const NICENESS: i32 = 5;

/// Runs until it is dropped.
pub struct Background(Option<Runtime>);

impl Background {
    pub fn start(store: &Store, tasks: &mut JoinSet<()>, stop: &CancellationToken) -> anyhow::Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(REFRESHERS)
            .thread_name("background")
            // On Linux this is for the calling thread alone.
            .on_thread_start(|| _ = rustix::process::nice(NICENESS))
            .enable_all()
            .build()?;
        let (store, threads) = (store.with_own_connections(REFRESHERS as u32 + 2), runtime.handle());
        for _ in 0..REFRESHERS {
            tasks.spawn_on(store.clone().keep_fresh(stop.clone()), threads);
        }
        tasks.spawn_on(store.clone().keep_tidy(stop.clone()), threads);
        tasks.spawn_on(store.keep_reviewing(stop.clone()), threads);
        Ok(Self(Some(runtime)))
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
