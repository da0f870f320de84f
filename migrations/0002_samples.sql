-- Samples, and what is derived from them. The large tables are keyed by asset first and have no foreign keys.

-- Ingest's row for an asset. Its lock orders that asset's chunks.
CREATE TABLE asset_latest (
    asset_id    bigint PRIMARY KEY REFERENCES assets,
    -- Counts chunks and other changes. Figures are fresh when asset_figures has the same.
    revision    bigint NOT NULL DEFAULT 0,
    refresh_at  timestamptz NOT NULL DEFAULT now(),
    -- A sample at or after this may change a service's status, and is not left to wait.
    watch_from  timestamptz NOT NULL DEFAULT '-infinity',
    received_at timestamptz,
    last_seen   timestamptz,
    link        text,
    -- The newest sample that was not "unreachable".
    heard_at    timestamptz,
    state       text,
    state_at    timestamptz,
    -- By position in assets.signals, with NaN for a signal that the sample lacks.
    readings    float8[] NOT NULL DEFAULT '{}',
    readings_at timestamptz,
    faults      jsonb NOT NULL DEFAULT '[]',
    faults_at   timestamptz
) WITH (fillfactor = 70);
CREATE INDEX ON asset_latest (refresh_at);

-- The refresh's row for an asset. Its lock lets one refresh run at a time, and never holds up ingest.
CREATE TABLE asset_figures (
    asset_id     bigint PRIMARY KEY REFERENCES assets,
    revision     bigint NOT NULL DEFAULT 0,
    -- Set when something other than a new sample calls for a replay.
    replay_from  timestamptz,
    -- The newest sample that these figures include.
    as_of        timestamptz,
    run_hours    float8,
    loaded_hours float8,
    -- Of its most pressing row of services.
    next_service text COLLATE "C",
    service_status text,
    urgency      bigint
) WITH (fillfactor = 80);

-- An asset's part of one commit, until it is sealed into blocks.
CREATE TABLE chunks (
    asset_id   bigint NOT NULL,
    revision   bigint NOT NULL,
    first_time timestamptz NOT NULL,
    last_time  timestamptz NOT NULL,
    data       bytea NOT NULL,
    PRIMARY KEY (asset_id, revision)
) WITH (autovacuum_vacuum_scale_factor = 0.1, autovacuum_vacuum_cost_delay = 0);
ALTER TABLE chunks ALTER data SET STORAGE EXTERNAL;

-- An asset's samples of one UTC hour.
CREATE TABLE blocks (
    asset_id bigint NOT NULL,
    hour     timestamptz NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (asset_id, hour)
) WITH (toast_tuple_target = 8160);

-- The state of a replay after every sample before "at": one for each day with samples, and the newest.
CREATE TABLE checkpoints (
    asset_id bigint NOT NULL,
    at       timestamptz NOT NULL,
    state    bytea NOT NULL,
    PRIMARY KEY (asset_id, at)
);

-- Arrays go by position in assets.signals. Where count is 0 the others mean nothing.
CREATE TABLE signal_hours (
    asset_id bigint NOT NULL,
    hour     timestamptz NOT NULL,
    count    integer[] NOT NULL,
    min      float8[] NOT NULL,
    mean     float8[] NOT NULL,
    max      float8[] NOT NULL,
    PRIMARY KEY (asset_id, hour)
);

-- Six numbers for all the time before the hour, and six for each of its quarters: observed, loaded and unloaded
-- milliseconds, weighted quarter-milliseconds, starts and load cycles.
CREATE TABLE usage_hours (
    asset_id bigint NOT NULL,
    hour     timestamptz NOT NULL,
    before   bigint[] NOT NULL,
    quarters integer[] NOT NULL,
    PRIMARY KEY (asset_id, hour)
);

-- Hours that the meters show across a gap. An asset's fills never overlap.
CREATE TABLE usage_fills (
    asset_id       bigint NOT NULL,
    started_at     timestamptz NOT NULL,
    ended_at       timestamptz NOT NULL,
    run_hours      float8 NOT NULL,
    loaded_hours   float8 NOT NULL,
    unloaded_hours float8 NOT NULL,
    weighted_hours float8 NOT NULL,
    PRIMARY KEY (asset_id, ended_at)
);

CREATE TABLE events (
    asset_id        bigint NOT NULL,
    started_at      timestamptz NOT NULL,
    kind            text COLLATE "C" NOT NULL,
    code            text COLLATE "C" NOT NULL,
    organization_id bigint NOT NULL,
    severity        text,
    text            text NOT NULL,
    ended_at        timestamptz,
    -- The time of the sample that made it final: a replay from before that writes it again. NULL if no replay made it.
    settled_at      timestamptz,
    -- The meter's last reading before a meter change, or the run meter at a service reset.
    meter_at        timestamptz,
    meter_hours     float8,
    PRIMARY KEY (asset_id, started_at, kind, code)
);
CREATE INDEX ON events (asset_id, settled_at);
CREATE INDEX ON events (organization_id, started_at);
CREATE INDEX events_open ON events (organization_id) WHERE ended_at IS NULL;
CREATE INDEX ON events (ended_at);

-- What could not be stored, as it was sent.
CREATE TABLE rejected (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    gateway_id      bigint NOT NULL REFERENCES gateways,
    -- SHA-256 of what was kept aside, so that sending it again adds no row.
    digest          bytea NOT NULL,
    asset           text COLLATE "C",
    reason          text NOT NULL,
    samples         bigint NOT NULL,
    -- Set for good samples of an asset bound to another gateway, whose payload is a batch: their first time.
    held_from       timestamptz,
    payload         bytea NOT NULL,
    received_at     timestamptz NOT NULL DEFAULT now(),
    UNIQUE (gateway_id, digest)
);
CREATE INDEX ON rejected (organization_id, id);
CREATE INDEX ON rejected (gateway_id, id);
CREATE INDEX ON rejected (organization_id, asset) WHERE held_from IS NOT NULL;
