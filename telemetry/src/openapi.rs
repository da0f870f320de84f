//! OpenAPI schemas for types that are written as text.

#[cfg(feature = "openapi")]
#[doc(hidden)]
pub use utoipa;

/// Describes a type as a string, refined by a closure over the schema builder.
#[cfg(feature = "openapi")]
#[macro_export]
macro_rules! text_schema {
    ($name:ty, |$schema:ident| $refined:expr) => {
        const _: () = {
            use $crate::openapi::utoipa::{self, openapi};

            // `ComposeSchema` is what `#[derive(ToSchema)]` expects of a generic argument.
            impl utoipa::__dev::ComposeSchema for $name {
                fn compose(_: Vec<openapi::RefOr<openapi::Schema>>) -> openapi::RefOr<openapi::Schema> {
                    let $schema = openapi::ObjectBuilder::new().schema_type(openapi::Type::String);
                    $refined.into()
                }
            }

            impl utoipa::ToSchema for $name {}
        };
    };
}

/// Does nothing without the `openapi` feature.
#[cfg(not(feature = "openapi"))]
#[macro_export]
macro_rules! text_schema {
    ($($ignored:tt)*) => {};
}

crate::text_schema!(crate::Key, |schema| schema.pattern(Some("^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$")));
crate::text_schema!(crate::Time, |schema| schema
    .format(Some(openapi::SchemaFormat::KnownFormat(openapi::KnownFormat::DateTime))));
