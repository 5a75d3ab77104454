"""`profust worker`: the same fleet of monitors, shared out over a NATS JetStream cluster."""
