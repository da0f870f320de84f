//! When to try the next connection.

use std::time::Duration;

/// Waits that double up to ten seconds, each cut short at random so that a fleet does not return all at once.
#[derive(Default)]
pub struct Backoff(Duration);

impl Backoff {
    /// `lasted` is how long the connection that has just ended was up.
    pub fn after(&mut self, lasted: Duration) -> Duration {
        let last = if lasted > Duration::from_secs(30) { Duration::ZERO } else { self.0 };
        self.0 = (2 * last).clamp(Duration::from_millis(500), Duration::from_secs(10));
        self.0.mul_f64(0.5 + (crate::random() % 500) as f64 / 1000.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_grow_to_ten_seconds_and_start_over_after_a_good_connection() {
        let mut backoff = Backoff::default();
        let waits: Vec<_> = (0..20).map(|_| backoff.after(Duration::ZERO)).collect();
        assert!(waits[0] <= Duration::from_millis(500));
        assert!(waits[10..].iter().all(|wait| (5..=10).contains(&wait.as_secs())));
        assert!(backoff.after(Duration::from_secs(60)) <= Duration::from_millis(500));
    }
}
