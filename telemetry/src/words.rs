//! Closed sets of words that are spelled the same in JSON, SQL and on screen.

/// A word outside its set. The message lists the allowed ones.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{word:?} is not one of {}", allowed.join(", "))]
pub struct UnknownWord {
    pub word: String,
    pub allowed: &'static [&'static str],
}

/// Defines an enum that is written as one word: `as_str`, `ALL`, `Display`, `FromStr`, serde, and the OpenAPI
/// schema and Postgres `text` mapping where those features are on.
#[macro_export]
macro_rules! words {
    ($(#[$meta:meta])* $name:ident { $($(#[$variant_meta:meta])* $variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($(#[$variant_meta])* #[serde(rename = $word)] $variant),+
        }

        impl $name {
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];
            pub const WORDS: &'static [&'static str] = &[$($word),+];

            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::UnknownWord;

            fn from_str(word: &str) -> std::result::Result<Self, Self::Err> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::UnknownWord { word: word.chars().take(64).collect(), allowed: Self::WORDS }),
                }
            }
        }

        $crate::text_schema!($name, |schema| schema.enum_values(Some(Self::WORDS.iter().copied())));
        $crate::text_column!($name);
    };
}

words! {
    /// What a compressor is doing. Room sensors have no state.
    State {
        Stopped = "stopped",
        /// Running, but making no air.
        Unloaded = "unloaded",
        Loaded = "loaded",
    }
}

impl State {
    pub fn is_running(self) -> bool {
        self != Self::Stopped
    }
}

words! {
    /// Why a controller gave no reading.
    Link {
        /// It switched itself off, as it is meant to.
        Asleep = "asleep",
        Unreachable = "unreachable",
    }
}

words! {
    /// How serious a fault is, the mildest first.
    Severity {
        Service = "service",
        Warning = "warning",
        Shutdown = "shutdown",
    }
}
