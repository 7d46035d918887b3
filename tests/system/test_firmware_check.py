"""`make firmware` passes the pure code; these show that it would fail code that is not."""

import subprocess

import pytest

from harness.programs import ROOT


@pytest.mark.parametrize("source, complaint", [
    ("#include <stdlib.h>\nvoid *f(void) { return malloc(1); }", "malloc is not for pure code"),
    ('#include <stdio.h>\nvoid f(void) { puts("x"); }', "puts is not for pure code"),
    ("double f(double x) { return x * x; }", "__aeabi_dmul is not for pure code"),
    ("int f(void) { static int calls; return ++calls; }", "is a mutable global"),
    ("const char table[70000] = {1};", "too much code"),
])
def test_impure_or_oversized_code_is_refused(tmp_path, source, complaint):
    (tmp_path / "bad.c").write_text(source + "\n")
    done = subprocess.run(["tests/firmware/check", tmp_path / "out", tmp_path / "bad.c"],
                          cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    assert complaint in done.stderr
