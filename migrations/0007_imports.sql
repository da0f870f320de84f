-- Files that were imported, and what it takes to undo each.

CREATE TABLE imports (
    id              uuid PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    -- The sites that its author was limited to. NULL is every site.
    site_ids        bigint[],
    report          jsonb NOT NULL
);
CREATE INDEX ON imports (organization_id, id);

-- Each row has one of the three kinds of change. They are deleted when the import is undone.
CREATE TABLE import_changes (
    import_id       uuid NOT NULL REFERENCES imports,
    place           bigint GENERATED ALWAYS AS IDENTITY,
    asset_id        bigint NOT NULL,
    -- The samples that were added, as a block that holds only their times.
    sample_times    bytea,
    record_id       uuid,
    -- An asset that was created has no settings before.
    settings_before jsonb,
    settings_after  jsonb,
    PRIMARY KEY (import_id, place)
);
