import os
import subprocess
import sys
from pathlib import Path

import offkilter
from offkilter.core import compilation

HEAD = "from offkilter.core.compilation import compiled\n"
INNER = HEAD + "FACTOR = {factor}\n@compiled\ndef inner(x):\n    return x + {term}\n"
OUTER = HEAD + "from kit.inner import FACTOR, inner\n@compiled\ndef outer(x):\n    return FACTOR * inner(x)\n"
RUN = """
from offkilter.core.progress import listening
from kit.outer import outer
news = []
with listening(lambda *item: news.append(item)):
    print(outer(1), "compiled" if news else "cached")
"""


def write_kit(folder, factor, term):
    (folder / "kit").mkdir(exist_ok=True)
    (folder / "kit/inner.py").write_text(INNER.format(factor=factor, term=term))
    if not (folder / "kit/outer.py").exists():
        (folder / "kit/outer.py").write_text(OUTER)


def run(folder, **variables):
    paths = os.pathsep.join([str(folder), str(Path(offkilter.__file__).parents[1])])
    environment = {**os.environ, "PYTHONPATH": paths, **variables}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run([sys.executable, "-B", "-c", RUN], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_cache_follows_functions_and_constants_in_other_files(tmp_path):
    write_kit(tmp_path, 2, 10)
    assert [run(tmp_path), run(tmp_path)] == ["22 compiled", "22 cached"]
    write_kit(tmp_path, 2, 20)
    assert run(tmp_path) == "42 compiled"
    write_kit(tmp_path, 3, 20)
    assert run(tmp_path) == "63 compiled"


def test_a_truncated_index_is_replaced(tmp_path):
    write_kit(tmp_path, 2, 10)
    run(tmp_path)
    indexes = list(tmp_path.rglob("*.nbi"))
    for index, size in zip(indexes, (0, 40), strict=True):
        index.write_bytes(index.read_bytes()[:size])
    assert [run(tmp_path), run(tmp_path)] == ["22 compiled", "22 cached"]


def test_numba_may_change_its_internals(monkeypatch):
    monkeypatch.delattr("numba.core.caching.Cache._index_key")
    monkeypatch.setattr(compilation, "_cache_class", compilation._cache_class.__wrapped__)
    assert compilation.compiled(lambda x: x + 1)(1) == 2


def test_no_folder_for_a_cache_is_needed(tmp_path):
    """A file in a folder's place stops even the administrator from writing there."""
    write_kit(tmp_path, 2, 10)
    blocked = tmp_path / "kit/__pycache__"
    blocked.touch()
    assert run(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)).startswith("22 ")
