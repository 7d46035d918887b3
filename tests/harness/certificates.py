"""Certificates as the openssl program sees and makes them."""

import ssl
import subprocess
import time

_LABELS = {"enddate": "notAfter"}


def openssl(*words, stdin=None):
    return subprocess.run(["openssl", *map(str, words)], input=stdin, capture_output=True, check=True).stdout


def field(path, name):
    printed = openssl("x509", "-in", path, "-noout", f"-{name}").decode().strip()
    return printed.removeprefix(f"{_LABELS.get(name, name)}=")


def days_left(path):
    return round((ssl.cert_time_to_seconds(field(path, "enddate")) - time.time()) / 86400)


NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]


def self_signed(cert, key, name, days=90):
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    openssl("req", "-x509", *NEW_KEY, "-keyout", key, "-out", cert, "-days", days, *names)


def sign_again(cert, keys, days):
    """The same certificate from the authority in the folder `keys`, ending sooner."""
    if cert == keys / "ca.pem":
        cert.write_bytes(openssl("x509", "-in", cert, "-key", keys / "ca-key.pem", "-days", days))
        return
    key, whole = cert.with_name(cert.name.replace("cert", "key")), ["-copy_extensions", "copy"]
    request = openssl("x509", "-x509toreq", "-in", cert, "-key", key, *whole)
    signer = ["-CA", keys / "ca.pem", "-CAkey", keys / "ca-key.pem"]
    cert.write_bytes(openssl("x509", "-req", *signer, *whole, "-days", days, stdin=request))
