"""The participant's page: one static page, served on loopback and fed over a WebSocket."""
