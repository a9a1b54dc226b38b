"""Every task that a worker can run. Importing a module declares its tasks."""

import app.alerts.tasks  # noqa: F401
