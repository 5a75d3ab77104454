"""The MQTT service, and the embedded broker."""
