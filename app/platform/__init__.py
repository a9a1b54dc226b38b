"""Settings, database, job queue, errors and logging."""
