//! The user's sites, for naming them and choosing among them.

use airfleet_store::sites::Site;
use airfleet_telemetry::Key;

use super::prelude::*;

/// With more, a list to choose from would outweigh its page, so a site is typed by its key.
const MOST_LISTED: u32 = 300;

pub struct SiteList {
    /// By key.
    sites: Vec<Site>,
    is_whole: bool,
}

impl SiteList {
    pub(super) async fn of(session: &Session) -> Result<Self, Failure> {
        let page = session.store.sites(&session.actor, &Paging::first(MOST_LISTED)).await?;
        Ok(Self { is_whole: page.next.is_none(), sites: page.items })
    }

    pub fn name(&self, key: &Key) -> String {
        let found = self.sites.binary_search_by(|site| site.key.cmp(key));
        found.map_or_else(|_| key.to_string(), |place| self.sites[place].name.clone())
    }

    pub fn cell(&self, key: Option<&Key>) -> Cell {
        key.map_or(Cell::maybe(key), |key| Cell::link(self.name(key), format!("/sites/{key}")))
    }

    /// Says which sites a user, token or subscription is limited to.
    pub fn limit(&self, keys: Option<&[Key]>) -> String {
        keys.map_or("All".into(), |keys| format::listed(&keys.iter().map(|key| self.name(key)).collect::<Vec<_>>()))
    }

    /// A `site` field. `none` is what leaving it blank means.
    pub fn one(&self, none: &str) -> Field {
        match self.is_whole {
            true => Field::select("site", "Site").blank(none).options(self.by_name()),
            false => Field::text("site", "Site key"),
        }
    }

    /// A `sites` field.
    pub fn several(&self) -> Field {
        match self.is_whole {
            true => {
                Field::checks("sites", "Only these sites").options(self.by_name()).help("Tick none for every site.")
            }
            false => Field::list("sites", "Only these sites").help("Keys, with commas between. None is every site."),
        }
    }

    fn by_name(&self) -> Vec<(&Key, &str)> {
        let mut names: Vec<_> = self.sites.iter().map(|site| (&site.key, site.name.as_str())).collect();
        names.sort_by_cached_key(|(_, name)| name.to_lowercase());
        names
    }
}
