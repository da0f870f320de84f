-- Samples, and what is derived from them. The large tables are keyed by asset first and have no foreign keys.

-- Ingest's row for an asset. Its lock orders that asset's chunks.
CREATE TABLE asset_latest (
    asset_id    bigint PRIMARY KEY REFERENCES assets,
    -- Counts chunks and other changes. Figures are fresh when asset_figures has the same.
    revision    bigint NOT NULL DEFAULT 0,
    refresh_at  timestamptz NOT NULL DEFAULT now(),
    -- A sample at or after this may change a service's status, and is not left to wait.
    watch_from  timestamptz NOT NULL DEFAULT '-infinity',
    -- Samples from before this are gone, and what was derived from them is frozen. A checkpoint stands here.
    expired_before timestamptz NOT NULL DEFAULT '-infinity',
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

-- Three tables hold an asset's UTC day in a row. Hour n, from 1, is the bytes of data after bounds[n] up to bounds[n + 1].
-- Today's row is written again with each hour, so they are vacuumed sooner than the default.

-- Samples. store/src/codec/mod.rs has the format of an hour.
CREATE TABLE blocks (
    asset_id bigint NOT NULL,
    day      timestamptz NOT NULL,
    bounds   integer[] NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (asset_id, day)
) WITH (autovacuum_vacuum_scale_factor = 0.05, toast.autovacuum_vacuum_scale_factor = 0.02);
ALTER TABLE blocks ALTER data SET STORAGE EXTERNAL;

-- Each signal's count, minimum, maximum and sum: store/src/codec/stats.rs.
CREATE TABLE signal_days (
    asset_id bigint NOT NULL,
    day      timestamptz NOT NULL,
    bounds   integer[] NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (asset_id, day)
) WITH (autovacuum_vacuum_scale_factor = 0.05, toast.autovacuum_vacuum_scale_factor = 0.02);

-- What samples show, by the quarter hour: store/src/codec/usage.rs.
CREATE TABLE usage_days (
    asset_id bigint NOT NULL,
    day      timestamptz NOT NULL,
    bounds   integer[] NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (asset_id, day)
) WITH (autovacuum_vacuum_scale_factor = 0.05);

-- The state of a replay after every sample before "at": one for each day with samples, and the newest.
CREATE TABLE checkpoints (
    asset_id bigint NOT NULL,
    at       timestamptz NOT NULL,
    state    bytea NOT NULL,
    PRIMARY KEY (asset_id, at)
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

-- Reads of one asset, for statements that ask about many. PostgreSQL inlines them. `airfleet distribute` wraps them
-- in PL/pgSQL, so that on Citus each call goes to the asset's own shard.

CREATE FUNCTION blocks_for(asset bigint, since timestamptz, until timestamptz, most integer)
RETURNS TABLE (asset_id bigint, day timestamptz, bounds integer[], data bytea) LANGUAGE sql STABLE AS $$
    SELECT asset_id, day, bounds, data FROM blocks WHERE asset_id = asset AND day >= since AND day < until ORDER BY day LIMIT most
$$;

CREATE FUNCTION checkpoint_for(asset bigint, until timestamptz)
RETURNS TABLE (at timestamptz, state bytea) LANGUAGE sql STABLE AS $$
    SELECT at, state FROM checkpoints WHERE asset_id = asset AND at <= until ORDER BY at DESC LIMIT 1
$$;

-- The last day that starts at or before a span, and those that start in it.
CREATE FUNCTION usage_days_for(asset bigint, since timestamptz, until timestamptz)
RETURNS TABLE (asset_id bigint, day timestamptz, bounds integer[], data bytea) LANGUAGE sql STABLE AS $$
    (SELECT asset_id, day, bounds, data FROM usage_days WHERE asset_id = asset AND day <= since ORDER BY day DESC LIMIT 1)
    UNION ALL
    SELECT asset_id, day, bounds, data FROM usage_days
    WHERE until > since AND asset_id = asset AND day > since AND day <= until
$$;

-- OFFSET keeps it an index scan for each asset.
CREATE FUNCTION usage_fills_for(asset bigint, since timestamptz, until timestamptz)
RETURNS TABLE (started_at timestamptz, ended_at timestamptz, run_hours float8, loaded_hours float8, unloaded_hours float8,
               weighted_hours float8) LANGUAGE sql STABLE AS $$
    SELECT started_at, ended_at, run_hours, loaded_hours, unloaded_hours, weighted_hours
    FROM usage_fills WHERE asset_id = asset AND ended_at > since AND started_at < until OFFSET 0
$$;

-- Blocks count as revision 0, since their samples were stored before those of any chunk.
CREATE FUNCTION samples_for(asset bigint, since timestamptz, until timestamptz)
RETURNS TABLE (revision bigint, data bytea) LANGUAGE sql STABLE AS $$
    SELECT 0::bigint, substring(data, bounds[n] + 1, bounds[n + 1] - bounds[n]) FROM blocks, generate_series(1, 24) n
    WHERE asset_id = asset AND day > since - interval '24 hours' AND day < until AND bounds[n + 1] > bounds[n]
      AND day + n * interval '1 hour' > since AND day + (n - 1) * interval '1 hour' < until
    UNION ALL
    SELECT revision, data FROM chunks WHERE asset_id = asset AND last_time >= since AND first_time < until
$$;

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
    -- When a fault last became more severe.
    worsened_at     timestamptz,
    -- A fault that only the controller's own log showed.
    recovered       boolean NOT NULL DEFAULT false,
    -- The setting, with its old and new value.
    change          jsonb,
    PRIMARY KEY (asset_id, started_at, kind, code)
);
CREATE INDEX ON events (asset_id, settled_at);
CREATE INDEX ON events (organization_id, started_at);
CREATE INDEX events_open ON events (organization_id) WHERE ended_at IS NULL;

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
