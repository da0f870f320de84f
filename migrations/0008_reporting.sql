-- Views for SQL and Grafana. Their names and columns are kept from release to release; the tables behind them are not.

CREATE SCHEMA reporting;

-- A database role that is listed here sees only one organization in the views.
CREATE TABLE sql_users (
    name            name PRIMARY KEY,
    organization_id bigint NOT NULL REFERENCES organizations
);

CREATE VIEW reported_assets WITH (security_barrier) AS
SELECT a.*, o.key AS organization, s.key AS site, s.name AS site_name, coalesce(s.time_zone, 'UTC') AS time_zone
FROM assets a JOIN organizations o ON o.id = a.organization_id LEFT JOIN sites s ON s.id = a.site_id
WHERE a.organization_id = coalesce((SELECT organization_id FROM sql_users WHERE name = session_user), a.organization_id);

CREATE VIEW reporting.assets AS
SELECT organization, key AS asset, name, site, site_name, time_zone, model, make, machine_model, serial_number, rated_kw,
       retired, state, last_seen, run_hours, loaded_hours, service_status
FROM reported_assets a JOIN asset_latest l ON l.asset_id = a.id JOIN asset_figures f ON f.asset_id = a.id;

CREATE VIEW reporting.latest_values AS
SELECT organization, key AS asset, signal, readings_at AS time, value
FROM reported_assets a JOIN asset_latest l ON l.asset_id = a.id, unnest(signals, readings) r (signal, value)
WHERE value <> 'NaN';

CREATE VIEW reporting.hourly_usage AS
SELECT organization, key AS asset, u.*, loaded_hours / nullif(loaded_hours + unloaded_hours, 0) AS load_ratio
FROM reported_assets a, LATERAL (
    SELECT hour, sum(observed) AS observed_hours, sum(run) AS run_hours, sum(loaded) AS loaded_hours,
           sum(unloaded) AS unloaded_hours, sum(weighted) AS weighted_hours, sum(estimated) AS estimated_hours,
           sum(starts) AS starts, sum(load_cycles) AS load_cycles
    FROM (SELECT hour, observed, loaded + unloaded AS run, loaded, unloaded, weighted, 0 AS estimated, starts, load_cycles
          FROM (SELECT hour, quarters AS q FROM usage_hours WHERE asset_id = a.id) h,
               LATERAL (SELECT (q[1] + q[7] + q[13] + q[19])::float8 / 3600000 AS observed,
                               (q[2] + q[8] + q[14] + q[20])::float8 / 3600000 AS loaded,
                               (q[3] + q[9] + q[15] + q[21])::float8 / 3600000 AS unloaded,
                               (q[4] + q[10] + q[16] + q[22])::float8 / 14400000 AS weighted,
                               q[5] + q[11] + q[17] + q[23] AS starts,
                               q[6] + q[12] + q[18] + q[24] AS load_cycles) seen
          UNION ALL
          SELECT hour, 0, run_hours * share, loaded_hours * share, unloaded_hours * share, weighted_hours * share,
                 run_hours * share, 0, 0
          FROM usage_fills, generate_series(date_trunc('hour', started_at, 'UTC'), ended_at - interval '1 ms', '1 hour') hour,
               LATERAL (SELECT date_part('epoch', least(ended_at, hour + '1 hour') - greatest(started_at, hour))
                               / date_part('epoch', ended_at - started_at) AS share) part
          WHERE asset_id = a.id) parts
    GROUP BY hour) u;

CREATE VIEW reporting.hourly_signals AS
SELECT organization, key AS asset, hour, signals[s.signal] AS signal, s.count AS samples, s.min, s.mean, s.max
FROM reported_assets a, LATERAL (SELECT hour, stats FROM signal_hours WHERE asset_id = a.id) h, signal_stats(stats) s;

CREATE VIEW reporting.events AS
SELECT organization, key AS asset, kind, code, severity, text, started_at, ended_at
FROM reported_assets a JOIN events e ON e.asset_id = a.id;

CREATE VIEW reporting.services AS
SELECT organization, a.key AS asset, v.key AS service, v.name, source, basis, status, remaining_hours, hours_per_day,
       due_date, due_by, earliest_date, latest_date, lockout_date, last_done_at
FROM reported_assets a JOIN services v ON v.asset_id = a.id
WHERE NOT retired;

CREATE VIEW reporting.service_records AS
SELECT organization, key AS asset, service, done_at, done_by, note, coalesce(run_hours, metered_hours) AS run_hours,
       loaded_hours, CASE WHEN reset_at IS NULL THEN 'person' ELSE 'controller' END AS source
FROM reported_assets a JOIN service_history h ON h.asset_id = a.id;
