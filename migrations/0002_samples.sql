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

-- Each signal's statistics for one UTC hour, packed. signal_stats() unpacks them.
CREATE TABLE signal_hours (
    asset_id bigint NOT NULL,
    hour     timestamptz NOT NULL,
    stats    bytea NOT NULL,
    PRIMARY KEY (asset_id, hour)
);

-- A row for each signal that was read. assets.signals[signal] is its name. store/src/codec/stats.rs has the format.
CREATE FUNCTION signal_stats(stats bytea)
RETURNS TABLE (signal integer, count integer, min float8, mean float8, max float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 30 AS $$
DECLARE
    numbers numeric[] := '{}';
    number numeric := 0;
    weight numeric := 1;
    at integer := 2;
    unit numeric;
    low numeric;
BEGIN
    FOR byte IN 0 .. length(stats) - 1 LOOP
        number := number + (get_byte(stats, byte) & 127) * weight;
        weight := weight * 128;
        IF get_byte(stats, byte) < 128 THEN
            numbers := numbers || number;
            number := 0;
            weight := 1;
        END IF;
    END LOOP;
    signal := 0;
    WHILE at <= cardinality(numbers) LOOP
        signal := signal + 1;
        IF numbers[at] = 0 THEN
            at := at + 1;
            CONTINUE;
        END IF;
        count := numbers[1] - div(numbers[at], 8);
        unit := (ARRAY[0.000001, 0.00001, 0.0001, 0.001, 0.01, 0.1, 1])[numbers[at] % 8];
        low := CASE WHEN numbers[at + 1] % 2 = 0 THEN div(numbers[at + 1], 2) ELSE -div(numbers[at + 1] + 1, 2) END;
        min := low * unit;
        max := (low + numbers[at + 2]) * unit;
        mean := CASE WHEN numbers[at + 2] = 0 THEN low * unit ELSE round((low * count + numbers[at + 3]) * unit / count, 6) END;
        at := at + CASE WHEN numbers[at + 2] = 0 THEN 3 ELSE 4 END;
        RETURN NEXT;
    END LOOP;
END
$$;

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

-- Three reads of one asset, for statements that ask about many. PostgreSQL inlines them. `airfleet distribute` wraps
-- them in PL/pgSQL, so that on Citus each call goes to the asset's own shard.

-- The last hour that starts at or before a span, and those that start in it.
CREATE FUNCTION usage_hours_for(asset bigint, since timestamptz, until timestamptz)
RETURNS TABLE (hour timestamptz, before bigint[], quarters integer[]) LANGUAGE sql STABLE AS $$
    (SELECT hour, before, quarters FROM usage_hours WHERE asset_id = asset AND hour <= since ORDER BY hour DESC LIMIT 1)
    UNION ALL
    SELECT hour, before, quarters FROM usage_hours WHERE until > since AND asset_id = asset AND hour > since AND hour <= until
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
    SELECT 0::bigint, data FROM blocks WHERE asset_id = asset AND hour > since - interval '1 hour' AND hour < until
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
    -- A fault that only the controller's own log showed.
    recovered       boolean NOT NULL DEFAULT false,
    -- The setting, with its old and new value.
    change          jsonb,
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
