"""What every Kafka client is made with, and what its failures mean to a user."""

import ssl
from typing import Any

from aiokafka import errors

from raid_stream._errors import RaidError, SettingsError
from raid_stream.settings.worker import Connection

#: Failures after which the work can be taken up again from what Kafka has committed.
PASSING = (errors.KafkaError, TimeoutError, ConnectionError)

_DENIED = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
    errors.ClusterAuthorizationFailedError,
)


def tls_context(connection: Connection) -> ssl.SSLContext | None:
    """A context that verifies the broker's certificate and name, or None for plain text."""
    if not (connection.tls or connection.tls_ca or connection.tls_cert):
        return None
    path = connection.tls_ca
    try:
        context = ssl.create_default_context(cafile=path)
        if path := connection.tls_cert:
            secret = connection.tls_key_password
            password = secret.get_secret_value() if secret else ""
            context.load_cert_chain(path, connection.tls_key, password)
    except OSError as error:
        raise SettingsError(
            f"Cannot load the TLS file {path} or its key: {error.strerror}. "
            "Certificates and keys must be PEM; an encrypted key needs RAID_TLS_KEY_PASSWORD."
        ) from None
    return context


def client_options(connection: Connection) -> dict[str, Any]:
    """Arguments for any aiokafka client."""
    context = tls_context(connection)
    transport = "SSL" if context else "PLAINTEXT"
    options = {
        "bootstrap_servers": connection.servers,
        "client_id": "raid-stream",
        "ssl_context": context,
        "security_protocol": transport,
    }
    if connection.sasl_password:
        options |= {
            "security_protocol": f"SASL_{transport}",
            "sasl_mechanism": connection.sasl_mechanism,
            "sasl_plain_username": connection.sasl_username,
            "sasl_plain_password": connection.sasl_password.get_secret_value(),
        }
    return options


def refuse_if_denied(error: BaseException) -> None:
    """Trying again cannot mend a missing ACL."""
    if isinstance(error, _DENIED):
        raise RaidError(
            f"Kafka refused access: {error}. docs/operations.md lists the ACLs that are needed."
        ) from None
