//! How the shared types map to Postgres columns.

#[cfg(feature = "postgres")]
#[doc(hidden)]
pub use sqlx;

/// Stores a type that has `as_str` and `FromStr` as `text`.
#[cfg(feature = "postgres")]
#[macro_export]
macro_rules! text_column {
    ($name:ty) => {
        const _: () = {
            use $crate::postgres::sqlx::{self, Postgres, encode::IsNull, error::BoxDynError, postgres};

            impl sqlx::Type<Postgres> for $name {
                fn type_info() -> postgres::PgTypeInfo {
                    <&str as sqlx::Type<Postgres>>::type_info()
                }
            }

            impl postgres::PgHasArrayType for $name {
                fn array_type_info() -> postgres::PgTypeInfo {
                    <&str as postgres::PgHasArrayType>::array_type_info()
                }
            }

            impl sqlx::Encode<'_, Postgres> for $name {
                fn encode_by_ref(
                    &self,
                    out: &mut postgres::PgArgumentBuffer,
                ) -> std::result::Result<IsNull, BoxDynError> {
                    <&str as sqlx::Encode<Postgres>>::encode(self.as_str(), out)
                }
            }

            impl<'r> sqlx::Decode<'r, Postgres> for $name {
                fn decode(value: postgres::PgValueRef<'r>) -> std::result::Result<Self, BoxDynError> {
                    Ok(<&str as sqlx::Decode<Postgres>>::decode(value)?.parse()?)
                }
            }
        };
    };
}

/// Does nothing without the `postgres` feature.
#[cfg(not(feature = "postgres"))]
#[macro_export]
macro_rules! text_column {
    ($name:ty) => {};
}

crate::text_column!(crate::Key);

/// [`Time`](crate::Time) is `timestamptz`: microseconds from the year 2000, with the extremes meaning infinity.
#[cfg(feature = "postgres")]
mod timestamptz {
    use sqlx::encode::IsNull;
    use sqlx::error::BoxDynError;
    use sqlx::postgres::types::Oid;
    use sqlx::postgres::{PgArgumentBuffer, PgHasArrayType, PgTypeInfo, PgValueRef};
    use sqlx::{Decode, Encode, Postgres, Type};

    use crate::Time;

    impl Type<Postgres> for Time {
        fn type_info() -> PgTypeInfo {
            PgTypeInfo::with_oid(Oid(1184))
        }
    }

    impl PgHasArrayType for Time {
        fn array_type_info() -> PgTypeInfo {
            PgTypeInfo::with_oid(Oid(1185))
        }
    }

    impl Encode<'_, Postgres> for Time {
        fn encode_by_ref(&self, out: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
            let micros = match *self {
                time if time <= Time::MIN => i64::MIN,
                time if time >= Time::MAX => i64::MAX,
                time => (time - Time::Y2000) * 1000,
            };
            <i64 as Encode<Postgres>>::encode(micros, out)
        }
    }

    impl<'r> Decode<'r, Postgres> for Time {
        fn decode(value: PgValueRef<'r>) -> Result<Self, BoxDynError> {
            let micros = <i64 as Decode<Postgres>>::decode(value)?;
            Ok((Time::Y2000 + micros.div_euclid(1000)).clamp(Time::MIN, Time::MAX))
        }
    }
}
