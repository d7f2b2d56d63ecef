import base64
import contextlib

import pytest
import trustme
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)
from cryptography.hazmat.primitives import serialization

from raid_stream.demo.broker import Broker, free_port
from tests import synthetic
from tests.harness import Plant, by_asset
from tests.synthetic import FLAGS, expected_events, fleet

PASSWORD = "pw-7c1d09e3b5"
TOKEN = "token-41f6aa82"
PLAIN = "org.apache.kafka.common.security.plain.PlainLoginModule required"
SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required;"

#: As docs/operations.md lists them, each on the deployment's prefix.
ACLS = {
    ResourceType.TOPIC: ("CREATE", "DESCRIBE_CONFIGS", "READ", "WRITE"),
    ResourceType.GROUP: ("READ",),
    ResourceType.TRANSACTIONAL_ID: ("WRITE",),
}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A broker with ACLs, a SASL_SSL listener and a mutual TLS one. Tests use its plain one."""
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    server, client = authority.issue_cert("127.0.0.1"), authority.issue_cert("w", common_name="w")
    client.private_key_pem.write_to_path(folder / "client.key")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    key = serialization.load_pem_private_key(server.private_key_pem.bytes(), None).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "server.pem").write_bytes(key + server.cert_chain_pems[0].bytes())
    ports = {"SASL_SSL": free_port(), "SSL": free_port()}
    config = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(folder / "server.pem"),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(folder / "ca.pem"),
        "listener.name.ssl.ssl.client.auth": "required",
        "ssl.principal.mapping.rules": "RULE:^.*CN=w.*$/raid/,DEFAULT",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": f'{PLAIN} user_raid="{PASSWORD}";',
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": SCRAM,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    with Broker(folder / "kafka", config=config, listeners=ports) as kafka:
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        user = UserScramCredentialUpsertion("raid", scram, PASSWORD.encode())
        admin = Plant(kafka, folder).admin
        admin.alter_user_scram_credentials([user])["raid"].result()
        yield kafka, folder, ports


@pytest.fixture
def plant(secured, tmp_path):
    kafka, folder, ports = secured
    (tmp_path / "password").write_text(PASSWORD + "\n")
    with contextlib.closing(Plant(kafka, tmp_path)) as plant:
        plant.settings |= {"broker": f"127.0.0.1:{ports['SASL_SSL']}", "tls_ca": folder / "ca.pem"}
        plant.sasl = {"sasl_username": "raid", "sasl_password_file": tmp_path / "password"}
        yield plant


def allow(plant, kinds=ACLS):
    scope = f"{plant.prefix}.", ResourcePatternType.PREFIXED, "User:raid", "*"
    bindings = [
        AclBinding(kind, *scope, AclOperation[operation], AclPermissionType.ALLOW)
        for kind in kinds
        for operation in ACLS[kind]
    ]
    for done in plant.admin.create_acls(bindings).values():
        done.result()


@pytest.mark.parametrize("way", ["PLAIN", "SCRAM-SHA-512", "mutual TLS"])
def test_every_client_works_and_no_secret_leaks(plant, secured, way):
    _, folder, ports = secured
    if way == "mutual TLS":
        plant.settings |= {"tls_cert": folder / "client.pem", "tls_key": folder / "client.key"}
        plant.settings["broker"] = f"127.0.0.1:{ports['SSL']}"
    else:
        plant.settings |= {"sasl_mechanism": way, **plant.sasl}
    allow(plant)
    worker = plant.worker(*FLAGS, web_token=TOKEN, log_level="debug", log_format="json").ready()
    readings = fleet(2, 300)
    file = plant.folder / "in.jsonl"
    file.write_text(
        "".join(f'{{"asset": "{key}", {value[1:]}\n' for key, value in synthetic.messages(readings))
    )
    plant.run("send", file)
    plant.await_limits(synthetic.last_times(readings))
    assert by_asset(plant.events()) == by_asset(expected_events(readings))
    plant.run("accept", "pump-0", "--reason", "test")
    said = [plant.run(*words).stdout for words in (["audit"], ["status"], ["tail", "--no-follow"])]

    basic = "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    assert [worker.get(path)[0] for path in ("/", "/metrics", "/healthz")] == [401, 401, 200]
    assert worker.get("/metrics", Authorization="Bearer wrong")[0] == 401
    assert worker.get("/metrics", Authorization=f"Bearer {TOKEN}")[0] == 200
    assert worker.get("/", Authorization=basic)[0] == 200
    assert worker.get("/table/state/", Authorization=basic)[0] == 404
    worker.stop()
    stored = [
        str(r.value()) for topic in ("readings", "control", "state") for r in plant.records(topic)
    ]
    assert not any(
        secret in text for text in (worker.log, *said, *stored) for secret in (PASSWORD, TOKEN)
    )
    assert all(line.startswith('{"time"') for line in worker.log.splitlines())


def test_each_wrong_credential_is_named(plant):
    plant.settings |= {"sasl_mechanism": "PLAIN", **plant.sasl}
    wrong = plant.run("status", sasl_password_file="", sasl_password="mistyped", status=1).stderr
    assert "the password" in wrong
    assert "mistyped" not in wrong
    assert "certificate" in plant.run("status", tls_ca="", tls="true", status=1).stderr
    assert "ACLs" in plant.run("worker", status=1).stderr
    allow(plant, [ResourceType.TOPIC, ResourceType.TRANSACTIONAL_ID])
    assert "ACLs" in plant.run("worker", status=1).stderr
