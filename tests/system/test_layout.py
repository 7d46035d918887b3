"""The tree's own rules: which folders may include which, and that each feature lists its logic in SQL."""

import re
import subprocess

import pytest

from harness.programs import ROOT


def check(root):
    return subprocess.run([ROOT / "tests/layout/check", root], capture_output=True, text=True)


def make_tree(root, includes):
    """`includes` gives each file the headers that it includes."""
    for path, headers in includes.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_text("#include <stdio.h>\n" + "".join(f'#include "{header}"\n' for header in headers))
    return root


def test_the_tree_passes():
    done = check(ROOT)
    assert (done.returncode, done.stderr) == (0, "")


def test_folders_may_share_what_they_include(tmp_path):
    tree = {"server/a/a.h": ["server/b/b.h", "server/c/c.h"], "server/b/b.h": ["server/c/c.h"],
            "server/c/c.h": ["server/c/d.h", "common/e.h"], "server/c/d.h": [], "common/e.h": ["generated.pb.h"]}
    assert check(make_tree(tmp_path, tree)).returncode == 0


@pytest.mark.parametrize("tree", [
    {"server/a/a.h": [], "server/a/a.c": ["server/b/b.h"], "server/b/b.h": [], "server/b/b.c": ["server/a/a.h"]},
    {"agent/a/a.h": ["agent/b/b.h"], "agent/b/b.h": ["agent/c/c.h"], "agent/c/c.h": ["agent/a/a.h"]},
    {"server/top.h": ["server/a/a.h"], "server/a/a.h": ["server/top.h"]},
    {"common/a/a.h": ["../b/b.h"], "common/b/b.h": ["../a/a.h"]},
], ids=["by_different_files", "through_a_third", "with_its_parent", "by_relative_paths"])
def test_a_circle_fails_and_each_include_in_it_is_named(tmp_path, tree):
    done = check(make_tree(tmp_path, tree))
    assert done.returncode == 1
    assert "folders include each other" in done.stderr
    assert all(f"{path}:2 includes" in done.stderr for path, headers in tree.items() if headers)


@pytest.mark.parametrize("part, other", [("agent", "server"), ("server", "agent"), ("common", "server")])
def test_one_include_across_the_programs_fails(tmp_path, part, other):
    done = check(make_tree(tmp_path, {f"{part}/a.c": [f"{other}/b.h"], f"{other}/b.h": []}))
    assert done.returncode == 1
    assert f"{part}/a.c:2 includes {other}/b.h, but {part} must not include {other}" in done.stderr


def test_a_folder_with_no_sources_fails(tmp_path):
    assert check(tmp_path).returncode == 1


def test_each_sql_function_and_view_is_listed_in_a_features_header_with_its_latest_migration():
    defined = {name: path.name[:4] for path in sorted((ROOT / "schema/migrations").glob("*.sql")) for name in
               re.findall(r"^create (?:or replace )?(?:function|view|trigger|type) (\w+)", path.read_text(), re.M)}
    listed = {name: number for path in ROOT.glob("server/*/*.h")
              for name, number in re.findall(r"^ \* {5}(\w+) +(\d{4}) ", path.read_text(), re.M)}
    assert "note_alert_news" in defined
    assert listed == defined
