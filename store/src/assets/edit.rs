//! What people set on an asset.

use airfleet_analytics::findings::{Drive, Settings};
use airfleet_telemetry::{Key, Time};
use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};
use utoipa::ToSchema;

use super::AssetRef;
use super::moves::Move;
use crate::{Actor, Error, Patch, Result, Role, Store, audit, check, findings, from_json, patch, refresh};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema, FromRow)]
#[serde(deny_unknown_fields)]
pub struct AssetSettings {
    /// The fleet number painted on it, by which gateways report it.
    pub key: Key,
    /// The key, unless given.
    pub name: Option<String>,
    pub site: Option<Key>,
    /// The only gateway that may send its samples. With none, the first to send any is bound.
    pub gateway: Option<Key>,
    /// A retired asset keeps its history, but is not in the due list and causes no mail.
    #[serde(default)]
    pub retired: bool,
    /// The longest that a sample's state holds. A longer interval is a gap.
    #[serde(default = "five_minutes")]
    #[schema(minimum = 1, maximum = 3600)]
    pub max_gap_seconds: i32,
    /// The machine's maker.
    pub make: Option<String>,
    /// The machine's own model, as against its controller's.
    pub machine_model: Option<String>,
    pub serial_number: Option<String>,
    /// Judged from its signals, unless given.
    pub drive: Option<Drive>,
    /// It follows demand by speed, so staying loaded is normal. Judged from its signals, unless given.
    pub variable_speed: Option<bool>,
    /// What an electric machine draws when loaded.
    pub rated_kw: Option<f64>,
    /// The share of rated power, or of loaded fuel use, that it takes when unloaded: 0.25 unless given.
    pub unloaded_power_share: Option<f64>,
    /// A diesel's litres an hour when loaded.
    pub loaded_fuel_l_h: Option<f64>,
    pub tank_l: Option<f64>,
    /// More is short cycling: 20 unless given.
    pub max_starts_per_hour: Option<f64>,
    /// More is short cycling: 30 unless given.
    pub max_load_cycles_per_hour: Option<f64>,
}

fn five_minutes() -> i32 {
    300
}

impl AssetSettings {
    pub(crate) fn check(&self) -> Result<()> {
        check::line("name", &self.name)?;
        check::line("make", &self.make)?;
        check::line("machine_model", &self.machine_model)?;
        check::line("serial_number", &self.serial_number)?;
        check::within("max_gap_seconds", self.max_gap_seconds, 1..=3600)?;
        check::within("rated_kw", self.rated_kw, 0.1..=100_000.0)?;
        check::within("unloaded_power_share", self.unloaded_power_share, 0.0..=1.0)?;
        check::within("loaded_fuel_l_h", self.loaded_fuel_l_h, 0.1..=10_000.0)?;
        check::within("tank_l", self.tank_l, 1.0..=100_000.0)?;
        check::within("max_starts_per_hour", self.max_starts_per_hour, 1.0..=3600.0)?;
        check::within("max_load_cycles_per_hour", self.max_load_cycles_per_hour, 1.0..=3600.0)
    }

    /// With all that is not given judged from the asset's signals, or at its default.
    pub(crate) fn completed(&self, signals: &[String]) -> Settings {
        let judged = Settings::judged_from(signals);
        Settings {
            drive: self.drive.unwrap_or(judged.drive),
            variable_speed: self.variable_speed.unwrap_or(judged.variable_speed),
            rated_kw: self.rated_kw,
            loaded_fuel_l_h: self.loaded_fuel_l_h,
            tank_l: self.tank_l,
            unloaded_power_share: self.unloaded_power_share.unwrap_or(judged.unloaded_power_share),
            max_starts_per_hour: self.max_starts_per_hour.unwrap_or(judged.max_starts_per_hour),
            max_load_cycles_per_hour: self.max_load_cycles_per_hour.unwrap_or(judged.max_load_cycles_per_hour),
        }
    }

    /// What changes who sees the asset, or what its hours are: for administrators only.
    fn guarded(&self) -> impl PartialEq {
        (&self.key, &self.site, &self.gateway, self.retired, self.max_gap_seconds)
    }
}

impl Store {
    pub async fn create_asset(&self, actor: &Actor, settings: &AssetSettings) -> Result<AssetRef> {
        actor.require(Role::Admin)?;
        let mut tx = self.pool.begin().await?;
        self.put_settings(&mut tx, actor, None, settings).await?;
        audit::commit(tx, actor, "asset.create", &settings.key, settings).await?;
        self.asset(actor, &settings.key).await
    }

    /// Takes the fields of [`AssetSettings`], and `moved_at` to date a change of site or gateway.
    pub async fn update_asset(&self, actor: &Actor, asset: &AssetRef, patch: &Patch) -> Result<AssetRef> {
        actor.require(Role::Technician)?;
        let mut fields = patch.clone();
        let moved_at = fields.remove("moved_at").unwrap_or_default();
        let at: Option<Time> =
            from_json(moved_at).map_err(|_| Error::invalid("moved_at", "must be an RFC 3339 time"))?;
        at.map(|at| check::past("moved_at", at)).transpose()?;

        let mut tx = self.pool.begin().await?;
        refresh::lock(&mut tx, asset.present()?.id).await?;
        refresh::request(&mut tx, &[asset.id]).await?;
        let (_, old) =
            settings_of(&mut tx, &[asset.id]).await?.pop().ok_or_else(|| Error::not_found("asset", &asset.key))?;
        let new = patch::apply(&old, &fields)?;
        if new.guarded() != old.guarded() || at.is_some() {
            actor.require(Role::Admin)?;
        }
        let redated = |field| at.is_some() && fields.contains_key(field);
        let site = (new.site != old.site || redated("site")).then_some(new.site.as_ref());
        let gateway = (new.gateway != old.gateway || redated("gateway")).then_some(new.gateway.as_ref());
        self.write_settings(&mut tx, actor, asset.id, &new, Move { site, gateway, at }).await?;
        reconsider(&mut tx, asset.id, &old, &new).await?;
        audit::commit(tx, actor, "asset.update", &asset.key, patch).await?;
        self.asset(actor, &new.key).await
    }

    /// Creates an asset, or changes one that is locked against refreshes and ingest. Gives its id.
    pub(crate) async fn put_settings(
        &self,
        tx: &mut PgConnection,
        actor: &Actor,
        old: Option<&(i64, AssetSettings)>,
        new: &AssetSettings,
    ) -> Result<i64> {
        let id = match old {
            Some((id, _)) => Some(*id),
            None => create(tx, &[(actor.organization_id, &new.key)]).await?.pop(),
        };
        let id = id.ok_or_else(|| Error::conflict("key", format!("asset \"{}\" already exists", new.key)))?;
        let (site, gateway) = old.map_or((&None, &None), |(_, old)| (&old.site, &old.gateway));
        let site = (new.site != *site).then_some(new.site.as_ref());
        let gateway = (new.gateway != *gateway).then_some(new.gateway.as_ref());
        self.write_settings(tx, actor, id, new, Move { site, gateway, at: None }).await?;
        if let Some((_, old)) = old {
            reconsider(tx, id, old, new).await?;
        }
        Ok(id)
    }

    async fn write_settings(
        &self,
        tx: &mut PgConnection,
        actor: &Actor,
        id: i64,
        settings: &AssetSettings,
        change: Move<'_>,
    ) -> Result<()> {
        settings.check()?;
        sqlx::query(
            "UPDATE assets a
             SET key = n.key, name = coalesce(n.name, n.key), retired = n.retired, max_gap_seconds = n.max_gap_seconds,
                 make = n.make, machine_model = n.machine_model, serial_number = n.serial_number, drive = n.drive,
                 variable_speed = n.variable_speed, rated_kw = n.rated_kw, unloaded_power_share = n.unloaded_power_share,
                 loaded_fuel_l_h = n.loaded_fuel_l_h, tank_l = n.tank_l,
                 max_starts_per_hour = n.max_starts_per_hour, max_load_cycles_per_hour = n.max_load_cycles_per_hour
             FROM jsonb_populate_record(NULL::assets, $2) n WHERE a.id = $1",
        )
        .bind(id)
        .bind(Json(settings))
        .execute(&mut *tx)
        .await
        .map_err(Error::if_taken("asset", &settings.key))?;
        change.apply(self, tx, actor, id, &settings.key).await
    }
}

/// Asks for what depends on an asset's settings to be worked out again.
async fn reconsider(tx: &mut PgConnection, id: i64, old: &AssetSettings, new: &AssetSettings) -> Result<()> {
    if new.max_gap_seconds != old.max_gap_seconds {
        refresh::request_replay(tx, id, Time::MIN).await?;
    }
    findings::request_review(tx, &[id]).await
}

pub(crate) async fn settings_of(connection: &mut PgConnection, ids: &[i64]) -> Result<Vec<(i64, AssetSettings)>> {
    #[derive(FromRow)]
    struct Found {
        id: i64,
        #[sqlx(flatten)]
        settings: AssetSettings,
    }

    let sql = "SELECT a.*, s.key AS site, g.key AS gateway
               FROM assets a LEFT JOIN sites s ON s.id = a.site_id LEFT JOIN gateways g ON g.id = a.gateway_id WHERE a.id = ANY($1)";
    let found: Vec<Found> = sqlx::query_as(sql).bind(ids).fetch_all(connection).await?;
    Ok(found.into_iter().map(|found| (found.id, found.settings)).collect())
}

/// Creates those of the assets that do not exist, with no site or gateway, and gives their ids.
pub(crate) async fn create(connection: &mut PgConnection, assets: &[(i64, &Key)]) -> Result<Vec<i64>> {
    let (organizations, keys): (Vec<i64>, Vec<&Key>) = assets.iter().copied().unzip();
    let sql = "WITH new AS (INSERT INTO assets (organization_id, key, name)
                            SELECT organization_id, key, key FROM unnest($1::bigint[], $2::text[]) n (organization_id, key)
                            ORDER BY 1, 2 ON CONFLICT DO NOTHING RETURNING id),
                    latest AS (INSERT INTO asset_latest (asset_id, refresh_at) SELECT id, 'infinity' FROM new),
                    review AS (INSERT INTO asset_reviews (asset_id) SELECT id FROM new)
               INSERT INTO asset_figures (asset_id) SELECT id FROM new RETURNING asset_id";
    Ok(sqlx::query_scalar(sql).bind(organizations).bind(keys).fetch_all(connection).await?)
}
