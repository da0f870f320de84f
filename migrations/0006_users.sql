-- People who sign in to the dashboard.

CREATE TABLE users (
    id                uuid PRIMARY KEY,
    organization_id   bigint NOT NULL REFERENCES organizations,
    -- In lower case. It alone says who is signing in, so it is unique across organizations.
    email             text COLLATE "C" NOT NULL UNIQUE,
    name              text NOT NULL,
    role              text NOT NULL,
    -- NULL is every site.
    site_ids          bigint[],
    -- Argon2id, as a PHC string. NULL until an invitation is taken up.
    password_hash     text,
    pressure_unit     text NOT NULL DEFAULT 'bar',
    temperature_unit  text NOT NULL DEFAULT 'celsius',
    created_at        timestamptz NOT NULL DEFAULT now(),
    last_signed_in_at timestamptz
);
CREATE INDEX ON users (organization_id, email);

CREATE TABLE sessions (
    -- SHA-256 of the cookie.
    secret_hash bytea PRIMARY KEY,
    user_id     uuid NOT NULL REFERENCES users ON DELETE CASCADE,
    expires_at  timestamptz NOT NULL
);
CREATE INDEX ON sessions (user_id);

-- Each works once.
CREATE TABLE user_links (
    -- SHA-256 of the secret in its URL.
    secret_hash bytea PRIMARY KEY,
    purpose     text NOT NULL,
    -- NULL for the link that makes the first administrator.
    user_id     uuid REFERENCES users ON DELETE CASCADE,
    expires_at  timestamptz NOT NULL
);
CREATE INDEX ON user_links (user_id);

-- Recent tries at signing in or at asking for a reset, so that every process counts the same ones.
CREATE TABLE attempts (
    -- SHA-256 of what is counted: a mistyped address may be someone's password.
    subject_hash bytea PRIMARY KEY,
    count        integer NOT NULL,
    expires_at   timestamptz NOT NULL
);
CREATE INDEX ON attempts (expires_at);
