//! The Airfleet server: an open fleet monitor for air compressors.
