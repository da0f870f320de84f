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

-- The hourly views read an asset's rows through these, which run with the owner's rights and so work on Citus's
-- workers too. Anyone may call them, so they check the caller themselves and cannot be led to a temporary table.
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE FUNCTION reported_usage_days(asset bigint)
RETURNS TABLE (day timestamptz, bounds integer[], data bytea)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM reported_assets WHERE id = asset) THEN
        RETURN QUERY SELECT d.day, d.bounds, d.data FROM usage_days d WHERE asset_id = asset;
    END IF;
END
$$;

CREATE FUNCTION reported_signal_days(asset bigint)
RETURNS TABLE (day timestamptz, bounds integer[], data bytea)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT FROM reported_assets WHERE id = asset) THEN
        RETURN QUERY SELECT d.day, d.bounds, d.data FROM signal_days d WHERE asset_id = asset;
    END IF;
END
$$;

CREATE FUNCTION reported_usage_fills(asset bigint)
RETURNS TABLE (started_at timestamptz, ended_at timestamptz, run_hours float8, loaded_hours float8, unloaded_hours float8,
               weighted_hours float8)
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path FROM CURRENT ROWS 10 AS $$
BEGIN
    IF EXISTS (SELECT FROM reported_assets WHERE id = asset) THEN
        RETURN QUERY SELECT * FROM usage_fills_for(asset, '-infinity', 'infinity');
    END IF;
END
$$;

-- The hours of a day's row that have anything.
CREATE FUNCTION hours_of(day timestamptz, bounds integer[], data bytea)
RETURNS TABLE (hour timestamptz, bytes bytea) LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT day + (n - 1) * interval '1 hour', substring(data, bounds[n] + 1, bounds[n + 1] - bounds[n])
    FROM generate_series(1, 24) n WHERE bounds[n + 1] > bounds[n]
$$;

-- Numbers in seven-bit groups, low group first.
CREATE FUNCTION varints(bytes bytea) RETURNS numeric[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    numbers numeric[] := '{}';
    number numeric := 0;
    weight numeric := 1;
BEGIN
    FOR byte IN 0 .. length(bytes) - 1 LOOP
        number := number + (get_byte(bytes, byte) & 127) * weight;
        weight := weight * 128;
        IF get_byte(bytes, byte) < 128 THEN
            numbers := numbers || number;
            number := 0;
            weight := 1;
        END IF;
    END LOOP;
    RETURN numbers;
END
$$;

-- A row for each signal that was read in an hour. assets.signals[signal] is its name.
CREATE FUNCTION signal_stats(numbers numeric[])
RETURNS TABLE (signal integer, count integer, min float8, mean float8, max float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE ROWS 30 AS $$
DECLARE
    at integer := 2;
    unit numeric;
    low numeric;
BEGIN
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

CREATE VIEW reporting.hourly_usage AS
SELECT organization, key AS asset, u.*, loaded_hours / nullif(loaded_hours + unloaded_hours, 0) AS load_ratio
FROM reported_assets a, LATERAL (
    SELECT day, hour, sum(observed) AS observed_hours, sum(run) AS run_hours, sum(loaded) AS loaded_hours,
           sum(unloaded) AS unloaded_hours, sum(weighted) AS weighted_hours, sum(estimated) AS estimated_hours,
           sum(starts) AS starts, sum(load_cycles) AS load_cycles
    FROM (SELECT day, hour, observed, loaded + unloaded AS run, loaded, unloaded, weighted, 0 AS estimated, starts, load_cycles
          FROM reported_usage_days(a.id), hours_of(day, bounds, data), varints(bytes) q,
               LATERAL (SELECT ((q[2] + q[8] + q[14] + q[20]) * q[1])::float8 / 3600000 AS observed,
                               ((q[3] + q[9] + q[15] + q[21]) * q[1])::float8 / 3600000 AS loaded,
                               ((q[4] + q[10] + q[16] + q[22]) * q[1])::float8 / 3600000 AS unloaded,
                               ((q[5] + q[11] + q[17] + q[23]) * q[1])::float8 / 14400000 AS weighted,
                               (q[6] + q[12] + q[18] + q[24])::integer AS starts,
                               (q[7] + q[13] + q[19] + q[25])::integer AS load_cycles) seen
          UNION ALL
          SELECT date_trunc('day', hour, 'UTC'), hour, 0, run_hours * share, loaded_hours * share, unloaded_hours * share,
                 weighted_hours * share, run_hours * share, 0, 0
          FROM reported_usage_fills(a.id),
               generate_series(date_trunc('hour', started_at, 'UTC'), ended_at - interval '1 ms', '1 hour') hour,
               LATERAL (SELECT date_part('epoch', least(ended_at, hour + '1 hour') - greatest(started_at, hour))
                               / date_part('epoch', ended_at - started_at) AS share) part) parts
    GROUP BY day, hour) u;

CREATE VIEW reporting.hourly_signals AS
SELECT organization, key AS asset, day, hour, signals[s.signal] AS signal, s.count AS samples, s.min, s.mean, s.max
FROM reported_assets a, reported_signal_days(a.id), hours_of(day, bounds, data), signal_stats(varints(bytes)) s;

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
