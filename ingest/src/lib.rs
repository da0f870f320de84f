//! Takes batches from MQTT, commits them and acknowledges them.
