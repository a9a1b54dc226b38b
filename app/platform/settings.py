"""The installation's settings, from DVPP_* variables."""

from functools import cache
from pathlib import Path
from typing import Literal, Self

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.platform.errors import Invalid

_ADDRESS = r"[A-Za-z0-9_+-]+(\.[A-Za-z0-9_+-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DVPP_", env_ignore_empty=True)

    database_url: SecretStr | None = Field(
        default=None, description="A Postgres to use in place of the embedded one."
    )
    data_dir: Path = Field(
        default_factory=lambda: user_data_path("dvpp-aggregator"),
        description="Where the embedded Postgres keeps its data.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        default="info", description="The lowest level that is logged."
    )
    log_format: Literal["json", "text"] = Field(default="json", description="The form of a log line.")
    worker_timeout_s: float = Field(
        default=15,
        ge=1,
        le=3600,
        description="A worker that is silent for this long loses its jobs to the others.",
    )
    shutdown_grace_s: int = Field(
        default=20, ge=1, le=3600, description="How long requests and tasks in hand may take at a shutdown."
    )
    fingrid_out_folder: Path | None = Field(
        default=None, description="The folder from which the ECP/EDX endpoint sends documents."
    )
    fingrid_in_folder: Path | None = Field(
        default=None, description="The folder into which the ECP/EDX endpoint puts Fingrid's documents."
    )
    fingrid_file_name: str = Field(
        default="{service}_{message_type}_{mrid}.xml", description="The template for outgoing file names."
    )
    fingrid_api_key: SecretStr | None = Field(
        default=None, description="A Fingrid Open Data key. With it, clearing prices are fetched."
    )
    fingrid_api_url: str = Field(
        default="https://data.fingrid.fi/api", pattern=r"^https?://\S+$", description="Fingrid Open Data."
    )
    entsoe_token: SecretStr | None = Field(
        default=None, description="An ENTSO-E Transparency Platform token. With it, spot prices are fetched."
    )
    entsoe_url: str = Field(
        default="https://web-api.tp.entsoe.eu/api",
        pattern=r"^https?://[^\s?]+$",
        description="ENTSO-E's API.",
    )
    open_meteo_url: str | None = Field(
        default=None,
        pattern=r"^https?://[^\s?]+$",
        description="Open-Meteo's `/v1/ensemble` address. With it, weather is fetched before each live bid.",
    )
    open_meteo_api_key: SecretStr | None = Field(
        default=None, description="For Open-Meteo's commercial host."
    )
    open_meteo_model: str = Field(default="ecmwf_ifs025_ensemble", description="The ensemble model to fetch.")
    public_url: str | None = Field(
        default=None,
        pattern=r"^https?://[^\s/?#@]+/?$",
        description="Where people reach the service, for links.",
    )
    smtp_host: str | None = Field(default=None, description="The mail server. With it, e-mail is sent.")
    smtp_port: int = Field(default=587, ge=1, le=65535, description="The mail server's port.")
    smtp_security: Literal["starttls", "tls", "none"] = Field(
        default="starttls", description="How the line to the mail server is encrypted."
    )
    smtp_user: str | None = Field(default=None, description="If the mail server wants a login.")
    smtp_password: SecretStr | None = Field(default=None, description="The password of that login.")
    mail_from: str | None = Field(
        default=None,
        pattern=rf"^({_ADDRESS}|[^<>\r\n]*<{_ADDRESS}>)$",
        description="The sender: an address, or `Name <address>`.",
    )

    @model_validator(mode="after")
    def _mail_is_complete(self) -> Self:
        if self.smtp_host and not (self.mail_from and self.public_url):
            raise ValueError("DVPP_SMTP_HOST needs DVPP_MAIL_FROM, and DVPP_PUBLIC_URL for its links")
        if (self.smtp_user is None) != (self.smtp_password is None):
            raise ValueError("give DVPP_SMTP_USER and DVPP_SMTP_PASSWORD together")
        return self


@cache
def get_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # The value is left out, since it may be a secret.
        causes = [
            f"DVPP_{str(e['loc'][0]).upper()}: {e['msg']}" if e["loc"] else e["msg"] for e in error.errors()
        ]
        raise Invalid("; ".join(causes)) from None
