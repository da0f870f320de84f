//! Spreads the large tables over a Citus cluster, by asset. The rest stay on the coordinator.

use crate::{Error, Result, Store};

/// Each is keyed by asset first, and has no foreign key.
const TABLES: [&str; 6] = ["blocks", "chunks", "checkpoints", "signal_hours", "usage_hours", "usage_fills"];

impl Store {
    /// Gives the tables that were not distributed before. Writes to them wait while their rows are moved.
    pub async fn distribute(&self) -> Result<Vec<&'static str>> {
        let mut tx = self.pool.begin().await?;
        let installed: bool =
            sqlx::query_scalar("SELECT to_regclass('pg_dist_partition') IS NOT NULL").fetch_one(&mut *tx).await?;
        if !installed {
            return Err(Error::invalid(
                "DATABASE_URL",
                "this database has no citus extension: create it and add the workers first",
            ));
        }
        let mut moved = Vec::new();
        for table in TABLES {
            let sql = "SELECT create_distributed_table($1::text::regclass, 'asset_id', colocate_with => $2::text)
                       WHERE NOT EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = $1::text::regclass AND partmethod = 'h')";
            let together_with = if table == TABLES[0] { "none" } else { TABLES[0] };
            moved.extend(
                sqlx::query(sql).bind(table).bind(together_with).fetch_optional(&mut *tx).await?.map(|_| table),
            );
        }
        let sql = "ALTER FUNCTION usage_hours_for VOLATILE; ALTER FUNCTION usage_fills_for VOLATILE;
                   ALTER FUNCTION signal_hours_for VOLATILE; ALTER FUNCTION samples_for VOLATILE";
        sqlx::raw_sql(sql).execute(&mut *tx).await?;
        tx.commit().await?;
        // Citus copies the rows, and leaves the coordinator's own behind.
        for table in &moved {
            sqlx::query("SELECT truncate_local_data_after_distributing_table($1::text::regclass)")
                .bind(table)
                .execute(&self.pool)
                .await?;
        }
        Ok(moved)
    }
}
