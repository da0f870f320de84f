//! Register maps as data, read planning and decoding.
