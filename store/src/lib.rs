//! All of Airfleet's SQL, and the sample codec.
