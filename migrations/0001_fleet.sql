-- Who owns what, and who may see it.

CREATE TABLE organizations (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    key        text COLLATE "C" NOT NULL UNIQUE,
    created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE sites (
    id               bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id  bigint NOT NULL REFERENCES organizations,
    key              text COLLATE "C" NOT NULL,
    name             text NOT NULL,
    time_zone        text NOT NULL,
    latitude_deg     float8,
    longitude_deg    float8,
    working_hours    jsonb,
    tariff_per_kwh   float8,
    fuel_price_per_l float8,
    currency         text,
    UNIQUE (organization_id, key)
);

CREATE TABLE gateways (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    key             text COLLATE "C" NOT NULL UNIQUE,
    site_id         bigint REFERENCES sites,
    -- SHA-256 of a random password. NULL once revoked.
    password_hash   bytea,
    created_at      timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON gateways (organization_id, key);

-- Apart from gateways because it is written with every batch.
CREATE TABLE gateway_health (
    gateway_id bigint PRIMARY KEY REFERENCES gateways,
    last_seen  timestamptz,
    online     boolean,
    status     jsonb,
    status_at  timestamptz,
    -- Samples kept aside, and those of them since dropped at the limit.
    rejected_samples bigint NOT NULL DEFAULT 0,
    dropped_rejected_samples bigint NOT NULL DEFAULT 0
) WITH (fillfactor = 70);

CREATE TABLE assets (
    id                   bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    uuid                 uuid NOT NULL UNIQUE DEFAULT gen_random_uuid(),
    organization_id      bigint NOT NULL REFERENCES organizations,
    key                  text COLLATE "C" NOT NULL,
    name                 text NOT NULL,
    -- The present rows of asset_sites and asset_gateways.
    site_id              bigint REFERENCES sites,
    gateway_id           bigint REFERENCES gateways,
    retired              boolean NOT NULL DEFAULT false,
    -- The controller, as the newest sample describes it.
    model                text,
    info                 jsonb NOT NULL DEFAULT '{}',
    -- Samples refer to a signal by its position here, from 0, so names are only ever appended.
    signals              text[] NOT NULL DEFAULT '{}',
    max_gap_seconds      integer NOT NULL DEFAULT 300,
    make                 text,
    machine_model        text,
    serial_number        text,
    drive                text,
    variable_speed       boolean,
    rated_kw             float8,
    unloaded_power_share float8,
    loaded_fuel_l_h      float8,
    tank_l               float8,
    max_starts_per_hour  float8,
    max_load_cycles_per_hour float8,
    created_at           timestamptz NOT NULL DEFAULT now(),
    UNIQUE (organization_id, key)
);
CREATE INDEX ON assets (site_id);
CREATE INDEX ON assets (gateway_id);

-- Machines move. Each asset's rows tile all time, from -infinity to infinity, once it has any.
CREATE TABLE asset_sites (
    asset_id bigint NOT NULL REFERENCES assets,
    since    timestamptz NOT NULL,
    until    timestamptz NOT NULL,
    site_id  bigint REFERENCES sites,
    PRIMARY KEY (asset_id, since)
);

CREATE TABLE asset_gateways (
    asset_id   bigint NOT NULL REFERENCES assets,
    since      timestamptz NOT NULL,
    until      timestamptz NOT NULL,
    gateway_id bigint REFERENCES gateways,
    PRIMARY KEY (asset_id, since)
);

CREATE TABLE tokens (
    id              uuid PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations,
    name            text NOT NULL,
    role            text NOT NULL,
    -- NULL is every site.
    site_ids        bigint[],
    -- SHA-256 of a random secret.
    secret_hash     bytea NOT NULL UNIQUE,
    created_at      timestamptz NOT NULL DEFAULT now(),
    last_used_at    timestamptz
);

CREATE TABLE audit_log (
    organization_id bigint NOT NULL REFERENCES organizations,
    id              bigint GENERATED ALWAYS AS IDENTITY,
    time            timestamptz NOT NULL DEFAULT now(),
    actor           text NOT NULL,
    action          text NOT NULL,
    subject         text NOT NULL,
    detail          jsonb NOT NULL,
    PRIMARY KEY (organization_id, id)
);
