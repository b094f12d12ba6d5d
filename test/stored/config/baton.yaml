limits: { shutdown_seconds: 0.2 }
retention: { idempotency_hours: 100000 }
