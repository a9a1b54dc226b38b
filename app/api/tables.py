"""Every table. Importing a feature's models adds them to the metadata."""

# ruff: noqa: F401

import app.alerts.models
import app.api.models
import app.bidding.models
import app.control.models
import app.delivery.models
import app.forecasts.models
import app.mail.models
import app.market.models
import app.registry.day_models
import app.registry.models
import app.registry.person_models
import app.registry.session_models
import app.registry.terms_models
import app.settlement.models
import app.workflow.models
import app.workflow.scheduler_models
from app.platform.tables import Base

metadata = Base.metadata
