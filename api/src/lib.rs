//! The REST API, its OpenAPI document and the dashboard.
