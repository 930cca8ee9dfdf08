"""From a result to the broker: the outbox, the connection and health."""
