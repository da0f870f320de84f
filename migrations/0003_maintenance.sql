-- Plans, records and rules, which people write, and the due list derived from them.

CREATE TABLE service_plans (
    asset_id        bigint NOT NULL REFERENCES assets,
    key             text COLLATE "C" NOT NULL,
    name            text NOT NULL,
    every_hours     float8,
    basis           text NOT NULL,
    every_months    integer,
    covers          text[] NOT NULL,
    last_done_at    timestamptz NOT NULL,
    last_done_hours float8,
    PRIMARY KEY (asset_id, key)
);

CREATE TABLE service_templates (
    organization_id bigint NOT NULL REFERENCES organizations,
    key             text COLLATE "C" NOT NULL,
    name            text NOT NULL,
    plans           jsonb NOT NULL,
    PRIMARY KEY (organization_id, key)
);

CREATE TABLE service_records (
    id           uuid PRIMARY KEY,
    asset_id     bigint NOT NULL REFERENCES assets,
    service      text COLLATE "C" NOT NULL,
    done_at      timestamptz NOT NULL,
    done_by      text,
    note         text,
    -- The meters as a person read them, and the run meter as the samples had it.
    run_hours    float8,
    loaded_hours float8,
    metered_hours float8,
    -- Set on a correction of a record made at the machine: the start of that service_reset event.
    reset_at     timestamptz,
    -- Deleted. The row stays, or a replay would bring back a record made at the machine.
    withdrawn    boolean NOT NULL DEFAULT false,
    UNIQUE (asset_id, service, reset_at)
);

-- Every service done: what people recorded, and the resets at the machine that nobody has corrected.
CREATE VIEW service_history AS
SELECT id, asset_id, service, done_at, done_by, note, run_hours, loaded_hours, metered_hours, reset_at
FROM service_records
WHERE NOT withdrawn
UNION ALL
SELECT encode(substr(sha256(convert_to(concat_ws(' ', asset_id, code, extract(epoch FROM started_at)), 'UTF8')), 1, 16), 'hex')::uuid,
       asset_id, code, started_at, NULL, NULL, NULL, NULL, meter_hours, started_at
FROM events e
WHERE kind = 'service_reset'
  AND NOT EXISTS (SELECT FROM service_records r WHERE (r.asset_id, r.service, r.reset_at) = (e.asset_id, e.code, e.started_at));

-- Written again by each refresh. It has no foreign key, whose check would lock the asset's row each time.
CREATE TABLE services (
    asset_id        bigint NOT NULL,
    key             text COLLATE "C" NOT NULL,
    organization_id bigint NOT NULL,
    name            text NOT NULL,
    source          text NOT NULL,
    basis           text NOT NULL,
    every_hours     float8,
    remaining_hours float8,
    hours_per_day   float8,
    due_date        date,
    due_by          text NOT NULL,
    earliest_date   date,
    latest_date     date,
    lockout_date    date,
    status          text NOT NULL,
    last_done_at    timestamptz,
    -- Goes up when the service is done, so that each cycle is announced once.
    cycle           integer NOT NULL,
    -- Sorts the most pressing first.
    urgency         bigint NOT NULL,
    PRIMARY KEY (asset_id, key)
);
CREATE INDEX ON services (organization_id, urgency);

-- A rule is never edited or deleted, only ended, so that a replay gives the same events.
CREATE TABLE rules (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    key             text COLLATE "C" NOT NULL,
    name            text NOT NULL,
    kind            text NOT NULL,
    signal          text,
    threshold       float8,
    hysteresis      float8 NOT NULL,
    for_seconds     integer NOT NULL,
    while_running   boolean NOT NULL,
    -- NULL is every asset.
    asset_ids       bigint[],
    since           timestamptz NOT NULL,
    until           timestamptz NOT NULL DEFAULT 'infinity'
);
CREATE INDEX ON rules (organization_id);
CREATE UNIQUE INDEX ON rules (organization_id, key) WHERE until = 'infinity';

-- Belongs to whichever event of this kind and code covers "during", so it outlives a replay that moves the start.
CREATE TABLE acknowledgements (
    asset_id        bigint NOT NULL REFERENCES assets,
    kind            text COLLATE "C" NOT NULL,
    code            text COLLATE "C" NOT NULL,
    during          timestamptz NOT NULL,
    acknowledged_by text NOT NULL,
    acknowledged_at timestamptz NOT NULL DEFAULT now(),
    note            text,
    PRIMARY KEY (asset_id, kind, code, during)
);

-- Each asset as it is now. For a user who is limited to sites, it leaves out what was read before it came to its site.
CREATE FUNCTION asset_present(offline_before timestamptz, limited boolean)
RETURNS TABLE (asset_id bigint, connection text, state text, last_seen timestamptz, readings float8[], values_at timestamptz,
               faults jsonb, shut_down boolean, run_hours float8, loaded_hours float8, load_ratio float8,
               service_status text, urgency bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT l.asset_id,
           CASE WHEN l.last_seen >= greatest(offline_before, since) THEN coalesce(l.link, 'online') ELSE 'offline' END,
           CASE WHEN l.state_at >= since THEN l.state END,
           CASE WHEN l.last_seen >= since THEN l.last_seen END,
           CASE WHEN l.readings_at >= since THEN l.readings ELSE '{}' END,
           CASE WHEN l.readings_at >= since THEN l.readings_at END,
           CASE WHEN l.faults_at >= since THEN l.faults ELSE '[]' END,
           (l.faults_at >= since AND l.faults @> '[{"severity": "shutdown"}]') IS true,
           f.run_hours, f.loaded_hours,
           CASE WHEN f.run_hours > 0 AND f.loaded_hours >= 0 THEN least(f.loaded_hours / f.run_hours, 1) END,
           f.service_status, f.urgency
    FROM asset_latest l JOIN asset_figures f USING (asset_id),
         LATERAL (SELECT CASE WHEN limited THEN (SELECT max(since) FROM asset_sites s WHERE s.asset_id = l.asset_id)
                              ELSE '-infinity' END AS since) arrival
$$;
