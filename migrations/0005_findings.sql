-- The fleet's ranked findings, and the queues of the reviews that keep them up to date.

CREATE TABLE asset_reviews (
    asset_id bigint PRIMARY KEY REFERENCES assets,
    due_at   timestamptz NOT NULL DEFAULT now(),
    -- The revisions of the asset's figures and its room sensor's, added up, that the last review saw.
    revision bigint NOT NULL DEFAULT 0,
    as_of    timestamptz,
    -- What its site's findings need to know of it, and which site that was.
    site_id  bigint,
    summary  json
);
CREATE INDEX ON asset_reviews (due_at);

-- Sites with a machine that has been reviewed since they were.
CREATE TABLE site_reviews (
    site_id bigint PRIMARY KEY REFERENCES sites,
    due_at  timestamptz NOT NULL
);
CREATE INDEX ON site_reviews (due_at);

-- Only what was found. A row with no asset is about its site.
CREATE TABLE findings (
    organization_id bigint NOT NULL,
    site_id         bigint,
    asset_id        bigint,
    kind            text COLLATE "C" NOT NULL,
    score           float8 NOT NULL,
    as_of           timestamptz NOT NULL,
    finding         json NOT NULL,
    UNIQUE (asset_id, kind)
);
CREATE INDEX ON findings (organization_id, site_id);

-- Assets that measure a room, and are no machine.
CREATE VIEW room_sensors AS
SELECT a.id, a.key, a.site_id, a.signals, a.retired
FROM assets a JOIN asset_latest l ON l.asset_id = a.id
WHERE 'ambient_temperature_c' = ANY(a.signals) AND 'run_hours' <> ALL(a.signals) AND l.state_at IS NULL;
CREATE INDEX ON assets (site_id) WHERE 'ambient_temperature_c' = ANY(signals) AND 'run_hours' <> ALL(signals);
