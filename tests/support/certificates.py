"""A private authority as people make one, and Python 3.13's view of it on any Python."""

import ssl
import subprocess

from urllib3 import connection


def plain_authority(folder):
    """The files of the authority, and of a certificate for 127.0.0.1 and node.invalid and its key.

    The authority lacks the keyUsage that strict checking wants.
    """
    (folder / "names").write_text("subjectAltName=IP:127.0.0.1,DNS:node.invalid")
    (folder / "req.cnf").write_text("[req]\ndistinguished_name=name\n[name]\n")
    request = "req -config req.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in (
        f"{request} -x509 -subj /CN=authority -keyout ca.key -out ca.pem"
        " -addext basicConstraints=critical,CA:true",
        f"{request} -subj /CN=server -keyout key.pem -out request.pem",
        "x509 -req -in request.pem -CA ca.pem -CAkey ca.key -set_serial 1 -extfile names"
        " -out cert.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return folder / "ca.pem", folder / "cert.pem", folder / "key.pem"


def be_as_strict_as_python_3_13(monkeypatch):
    def strict(create):
        def create_strict(*arguments, **options):
            context = create(*arguments, **options)
            context.verify_flags |= ssl.VERIFY_X509_STRICT
            return context

        return create_strict

    monkeypatch.setattr(ssl, "create_default_context", strict(ssl.create_default_context))
    monkeypatch.setattr(
        connection, "create_urllib3_context", strict(connection.create_urllib3_context)
    )
