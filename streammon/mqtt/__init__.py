"""MQTT: a station publishes its numbers and data, and a collector reads a fleet of stations."""
