"""Every task that a worker can run. Importing a module declares its tasks."""

# ruff: noqa: F401

import app.alerts.tasks
import app.market.exchange
import app.market.feeds
import app.workflow.runner
import app.workflow.scheduler
import app.workflow.stranded
