//! Schedules, alerts, and the outbox for mail and webhooks.
