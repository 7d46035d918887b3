"""Models and signed releases, written from docs/models.md alone: nothing here shares code with the programs."""

import ctypes
import json
import random

_sodium = ctypes.CDLL("libsodium.so.23")
assert _sodium.sodium_init() >= 0


def server_seed(stack):
    return bytes.fromhex(json.loads((stack.dir / "keys/signing-key.json").read_text())["seed"])


def handovers(stack):
    return json.loads((stack.dir / "keys/signing-key.json").read_text())["handovers"]


def sign(seed, content):
    public, secret, signature = (ctypes.create_string_buffer(size) for size in (32, 64, 64))
    _sodium.crypto_sign_seed_keypair(public, secret, seed)
    _sodium.crypto_sign_detached(signature, None, content, ctypes.c_ulonglong(len(content)), secret)
    return signature.raw.hex()


def release(stack, file, seed=None, **header):
    """The message for this model file, by default under the server's key. `header` has the counter, type and id."""
    terms = {"shadow_s": 0, "patience_s": 0, "probation_s": 0, "worse_ratio": 1000}
    header = {"kind": "ampherd-release", "size": len(file), "restores": False, "terms": terms, **header}
    notice = {"format": 1, "counter": header["counter"], "handovers": handovers(stack)}
    content = json.dumps(header).encode() + b"\n" + file
    return f"{json.dumps(notice)}\n{sign(seed or server_seed(stack), content)}\n".encode() + content


def model_file(stack, loss_scale=1):
    """The default model but for a trifle, so that it has an id of its own; or one that sags `loss_scale` times more."""
    model = stack.api.get("/models/default-nmc/file")
    response = model["weights"]["response"]
    response["span_spread"] *= 1 + random.SystemRandom().random() / 100
    response["weights"] = [round(weight * loss_scale, 5) for weight in response["weights"]]
    return json.dumps(model).encode()


def upload(stack, file, status=201, **query):
    return stack.api.request("POST", "/models", status, data=file, **query).json()
