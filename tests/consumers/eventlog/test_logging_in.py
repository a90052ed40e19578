"""SASL and TLS for Kafka; passwords and TLS for Redis."""

import pytest

from consumers import Client
from consumers.eventlog.properties import read_properties
from stream import DriftlineError
from tests.events import CLOCK, edge, task
from tests.servers.certificates import Certificates
from tests.servers.kafka import PASSWORD, USER
from tests.servers.processes import driftline, free_port
from tests.servers.redis import Redis


def login(kafka, mechanism="PLAIN", password=PASSWORD, authority=None):
    return (
        f"security.protocol=SASL_SSL\nsasl.mechanisms={mechanism}\nsasl.username={USER}\n"
        f"sasl.password={password}\nssl.ca.location={authority or kafka.certificates.authority}\n"
    )


def test_kafka_with_scram_plain_and_client_certificates(serve, kafka, name, tmp_path):
    ours = kafka.certificates
    (tmp_path / "scram").write_text(login(kafka, "SCRAM-SHA-512"))
    (tmp_path / "plain").write_text(login(kafka))
    (tmp_path / "mutual").write_text(
        f"security.protocol = ssl\nssl.ca.location = {ours.authority}\n"
        f"ssl.certificate.location = {ours.certificate}\nssl.key.location = {ours.key}\n"
    )
    service = serve("--kafka", kafka.sasl, "--kafka-config", "scram", "--prefix", name)
    through = ["--kafka", kafka.sasl, "--kafka-config", tmp_path / "plain", "--prefix", name]
    driftline("publish", "-", *through, input="a b 3")
    with Client(kafka=kafka.mutual, kafka_config=tmp_path / "mutual", prefix=name) as client:
        assert next(client.updates(timeout=60))["added"] == [["a", "b", 3]]
    assert PASSWORD not in service.output()


@pytest.mark.parametrize("wrong", ["password", "authority"])
def test_kafka_refuses_or_is_not_trusted(kafka, tmp_path, wrong):
    mistake = {"password": "other-secret", "authority": kafka.certificates.stranger}
    (tmp_path / "login").write_text(login(kafka, **{wrong: mistake[wrong]}))
    flags = ["--kafka", kafka.sasl, "--kafka-config", "login", "--port", 0]
    told = driftline("serve", *flags, cwd=tmp_path, status=2).stderr
    assert {"password": "password in --kafka-config", "authority": "certificate"}[wrong] in told
    assert "secret" not in told


def test_a_login_as_java_clients_write_it(tmp_path):
    (tmp_path / "client.properties").write_text(
        "bootstrap.servers=a:9092\nsecurity.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN\n"
        "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required "
        "username='me' password=\"p=#;\";\n"
    )
    found = read_properties(tmp_path / "client.properties")
    assert (found["sasl_plain_username"], found["sasl_plain_password"]) == ("me", "p=#;")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sasl.password=secret", "line 1: sasl.password needs a security.protocol with SASL"),
        ("security.protocol=secret", "is one of PLAINTEXT"),
        ("security.protocl=SSL", "nearest is security.protocol"),
        ("security.protocol=SASL_SSL", "needs sasl.username"),
        ("ssl.truststore.location=secret.jks", "not supported"),
        ("ssl.ca.location=secret.pem", "names no file"),
        ("security.protocol=SSL\nssl.ca.location=login", "must be in PEM"),
        ("\nsecret", "line 2: write a property"),
    ],
)
def test_a_mistake_in_the_file_is_placed_and_not_quoted(tmp_path, text, words):
    (tmp_path / "login").write_text(text)
    with pytest.raises(DriftlineError, match=words) as raised:
        read_properties(tmp_path / "login")
    assert "secret" not in str(raised.value).replace(str(tmp_path), "")


def test_redis_with_a_user_and_tls(serve, tmp_path):
    ours, port = Certificates(tmp_path), free_port()
    flags = ["--tls-port", port, "--tls-cert-file", ours.certificate, "--tls-key-file", ours.key]
    flags += ["--tls-ca-cert-file", ours.authority, "--requirepass", "unused"]
    flags += [
        "--user",
        "planner",
        "on",
        ">s3cret/@",
        "~driftline:*",
        "&driftline:*",
        "+@all",
        "-@dangerous",
    ]
    redis = Redis(tmp_path / "redis", *flags).start()
    files = f"ssl_certfile={ours.certificate}&ssl_keyfile={ours.key}&ssl_ca_certs={ours.authority}"
    url = f"rediss://planner:s3cret%2F%40@127.0.0.1:{port}?{files}"
    try:
        service = serve(DRIFTLINE_REDIS=url)
        assert service.publish("w", [CLOCK, task("t", work=5), edge("a", "b")])["applied"] == 3
        assert service.http.get("/v1/workspaces/w/explain").json()["item"] == "t"
        driftline("backup", tmp_path / "backup", "--redis", url)
        assert "s3cret" not in service.output()
        for wrong, words in [
            (url.replace("%40", ""), "invalid username-password"),
            (url.replace(str(ours.authority), str(ours.stranger)), "certificate verify failed"),
            (url.replace("%2F", "/"), "percent-encoded"),
        ]:
            told = driftline("serve", "--port", 0, "--redis", wrong, status=2).stderr
            assert (words in told, "s3cret" in told) == (True, False), told
    finally:
        redis.kill()
