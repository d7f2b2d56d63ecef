"""The settings that concern Kafka and the worker process. None of them changes an event."""

import ipaddress
import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from raid_stream._errors import SettingsError
from raid_stream.settings.base import Group
from raid_stream.settings.period import Duration, Period

_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+):(\d{1,5})")
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")

#: Each may also be read from the file that `<name>_file` names.
SECRETS = ("sasl_password", "tls_key_password", "registry_auth", "web_token")


class Connection(Group):
    """How to reach a deployment. docs/settings.md describes each of these."""

    broker: str | None = None
    prefix: str = "raid"

    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_key_password: SecretStr | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None

    registry_auth: SecretStr | None = None
    registry_ca: Path | None = None

    @property
    def servers(self) -> list[str]:
        if self.broker is None:
            raise SettingsError(
                "No broker is set. Give --broker HOST:PORT or RAID_BROKER. "
                "`raid-stream broker` starts one for trials."
            )
        return self.broker.split(",")

    @property
    def registry_credentials(self) -> str | None:
        return self.registry_auth.get_secret_value() if self.registry_auth else None

    @field_validator("broker")
    @classmethod
    def _addresses(cls, broker: str | None) -> str | None:
        if broker is None:
            return None
        addresses = [address.strip() for address in broker.split(",")]
        matches = [_ADDRESS.fullmatch(address) for address in addresses]
        if not all(match and 0 < int(match[2]) < 65536 for match in matches):
            raise ValueError("write HOST:PORT, such as 127.0.0.1:9092, or several with commas")
        return ",".join(addresses)

    @field_validator("prefix")
    @classmethod
    def _legal_prefix(cls, prefix: str) -> str:
        if not _PREFIX.fullmatch(prefix):
            raise ValueError("use up to 100 letters, digits, dots, hyphens and underscores")
        return prefix

    @field_validator("sasl_mechanism", mode="before")
    @classmethod
    def _any_case(cls, mechanism: object) -> object:
        return mechanism.upper() if isinstance(mechanism, str) else mechanism

    @model_validator(mode="after")
    def _complete(self) -> Self:
        sasl = (self.sasl_mechanism, self.sasl_username, self.sasl_password)
        if any(sasl) and not all(sasl):
            raise ValueError(
                "SASL needs sasl_mechanism, sasl_username, and a password in RAID_SASL_PASSWORD "
                "or in the file that sasl_password_file names"
            )
        if self.tls_key and not self.tls_cert:
            raise ValueError("tls_key needs tls_cert")
        return self


class WorkerSettings(Group):
    """docs/settings.md describes each of these."""

    data_dir: Path = Path("raid-data")
    partitions: int | None = Field(None, ge=1, le=10_000)
    replication: int | None = Field(None, ge=1, le=100)
    retention: Duration = Period.parse("400d")
    standbys: int = Field(1, ge=0)
    session_timeout: Duration = Period.parse("10s")
    commit_interval: Duration = Period.parse("120ms")
    checkpoint_interval: Duration = Period.parse("6h")
    limits_interval: Duration = Period.parse("10s")
    publish_scores: bool = False

    web_host: str = "127.0.0.1"
    web_port: int | None = Field(None, ge=0, le=65535)
    web_token: SecretStr | None = None
    web_open: bool = False
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if not (is_loopback(self.web_host) or self.web_token or self.web_open):
            raise ValueError(
                f"web_host {self.web_host!r} would show plant data to the network. Set a token in "
                "RAID_WEB_TOKEN, or give --web-open to serve it to anyone"
            )
        return self


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
