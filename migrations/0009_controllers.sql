-- What controllers hold besides live values, and the commands sent to them.

-- Something that a gateway reports whole whenever it changes: 'settings', 'alarm_history' or allowed 'commands'.
CREATE TABLE controller_snapshots (
    asset_id bigint NOT NULL REFERENCES assets,
    kind     text COLLATE "C" NOT NULL,
    time     timestamptz NOT NULL,
    content  jsonb NOT NULL,
    PRIMARY KEY (asset_id, kind, time)
);

-- Each entry of a controller's own logs, once. Those of an undated alarm history are derived from its snapshots.
CREATE TABLE controller_records (
    asset_id    bigint NOT NULL,
    log         text COLLATE "C" NOT NULL,
    id          text COLLATE "C" NOT NULL,
    -- It was made between these two. earliest is NULL for what was in an undated history when it was first read.
    earliest    timestamptz,
    time        timestamptz NOT NULL,
    read_at     timestamptz NOT NULL,
    -- The fault was still showing at read_at.
    still_active boolean NOT NULL,
    content     jsonb NOT NULL,
    PRIMARY KEY (asset_id, log, id)
);
CREATE INDEX ON controller_records (asset_id, time);

CREATE TABLE commands (
    id           uuid PRIMARY KEY,
    asset_id     bigint NOT NULL REFERENCES assets,
    gateway_id   bigint NOT NULL REFERENCES gateways,
    action       jsonb NOT NULL,
    requested_by text NOT NULL,
    requested_at timestamptz NOT NULL DEFAULT now(),
    expires_at   timestamptz NOT NULL,
    offered_at   timestamptz,
    -- The one token to which it is granted. Set once, and only before it expires.
    claim        text,
    -- As the gateway reported it. command_status() says what its absence means.
    outcome      text,
    detail       text,
    finished_at  timestamptz
);
CREATE INDEX ON commands (asset_id, requested_at);
CREATE INDEX commands_unclaimed ON commands (expires_at) WHERE claim IS NULL AND outcome IS NULL;

-- A command that nobody claimed cannot have run. One that was claimed may have, and its outcome may still come.
CREATE FUNCTION command_status(command commands) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN command.outcome IS NOT NULL THEN command.outcome
                WHEN command.claim IS NULL AND now() >= command.expires_at THEN 'expired'
                WHEN now() >= command.expires_at + interval '10 seconds' THEN 'unknown'
                ELSE 'pending' END
$$;
