//! The Airfleet edge agent: polls compressor controllers and publishes over MQTT.
