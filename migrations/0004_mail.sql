-- Who is told of what, what they have been told, and the outbox that tells them.

CREATE TABLE subscriptions (
    id                 uuid PRIMARY KEY,
    organization_id    bigint NOT NULL REFERENCES organizations,
    email              text NOT NULL,
    kind               text NOT NULL,
    -- NULL is every site.
    site_ids           bigint[],
    schedule           text,
    time_zone          text NOT NULL,
    enabled            boolean NOT NULL,
    -- NULL unless it is an enabled digest.
    next_run_at        timestamptz,
    -- Not hashed, because each mail carries it. All that it can do is stop that mail.
    unsubscribe_secret text NOT NULL UNIQUE
);
CREATE INDEX ON subscriptions (organization_id, id);
CREATE INDEX ON subscriptions (next_run_at);

CREATE TABLE webhooks (
    id              uuid PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    url             text NOT NULL,
    kinds           text[] NOT NULL,
    site_ids        bigint[],
    enabled         boolean NOT NULL,
    -- Not hashed, because each request is signed with it.
    secret          text NOT NULL
);
CREATE INDEX ON webhooks (organization_id, id);

CREATE TABLE calendars (
    id              uuid PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    name            text NOT NULL,
    site_ids        bigint[],
    -- SHA-256 of the random part of its URL.
    secret_hash     bytea NOT NULL UNIQUE,
    created_at      timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON calendars (organization_id, id);

-- A recipient is an address in lower case or a webhook's id, so subscriptions that overlap are one recipient.
CREATE VIEW recipients AS
SELECT organization_id, lower(email) AS recipient, kind AS topic, site_ids, id, email, unsubscribe_secret, NULL AS url
FROM subscriptions WHERE enabled
UNION ALL
SELECT organization_id, id::text, unnest(kinds), site_ids, id, NULL, NULL, url
FROM webhooks WHERE enabled;

-- Assets whose state may call for an alert and has yet to be looked at.
CREATE TABLE alert_checks (
    asset_id       bigint PRIMARY KEY,
    since          timestamptz NOT NULL DEFAULT now(),
    -- While it waits for a backlog: when the asset last gained on the clock, and its newest sample then.
    held_at        timestamptz,
    held_last_seen timestamptz
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);

-- The furthest that a recipient has been told a service has come.
CREATE TABLE service_notices (
    asset_id  bigint NOT NULL,
    service   text COLLATE "C" NOT NULL,
    recipient text NOT NULL,
    cycle     integer NOT NULL,
    stage     text NOT NULL,
    PRIMARY KEY (asset_id, service, recipient)
);

-- A recipient was told of this trouble as it stood at "told_at", and it has kept coming back up to "until".
-- Both are times of samples, so they outlive a replay that moves an event's start.
CREATE TABLE event_notices (
    asset_id  bigint NOT NULL,
    kind      text COLLATE "C" NOT NULL,
    code      text COLLATE "C" NOT NULL,
    recipient text NOT NULL,
    told_at   timestamptz NOT NULL,
    until     timestamptz NOT NULL,
    PRIMARY KEY (asset_id, kind, code, recipient)
);

-- Alerts that wait a moment for others to share their mail.
CREATE TABLE alerts (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id bigint NOT NULL,
    recipient       text NOT NULL,
    topic           text NOT NULL,
    asset_id        bigint NOT NULL,
    site_id         bigint,
    kind            text COLLATE "C" NOT NULL,
    code            text COLLATE "C" NOT NULL,
    text            text NOT NULL,
    severity        text,
    started_at      timestamptz,
    ended_at        timestamptz,
    remaining_hours float8,
    due_date        date,
    lockout_date    date,
    -- When its check was asked for, and when that was done.
    caused_at       timestamptz NOT NULL,
    raised_at       timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX ON alerts (organization_id, recipient);

CREATE TABLE outbox (
    id               uuid PRIMARY KEY,
    organization_id  bigint NOT NULL REFERENCES organizations,
    channel          text NOT NULL,
    kind             text NOT NULL,
    -- The subscription or webhook, which may since have been deleted.
    source_id        uuid,
    -- An address, or a webhook's origin: the rest of a URL may be a secret.
    recipient        text NOT NULL,
    subject          text NOT NULL,
    -- A mail's plain text, or a webhook's JSON.
    text             text NOT NULL,
    html             text,
    unsubscribe_url  text,
    status           text NOT NULL DEFAULT 'pending',
    attempts         integer NOT NULL DEFAULT 0,
    first_attempt_at timestamptz,
    -- NULL unless pending. During an attempt, it is the end of the worker's lease.
    next_attempt_at  timestamptz DEFAULT now(),
    last_error       text,
    created_at       timestamptz NOT NULL DEFAULT now(),
    sent_at          timestamptz
);
CREATE INDEX ON outbox (organization_id, id);
CREATE INDEX ON outbox (channel, next_attempt_at) WHERE next_attempt_at IS NOT NULL;
CREATE INDEX ON outbox (created_at);
