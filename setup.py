"""Maps the three source folders to packages, and compiles the hot modules where a C compiler exists."""

import os
from pathlib import Path

from setuptools import Extension, find_packages, setup

# Their classes can have no weak references, and check the types of their arguments.
# A `Final` tuple of floats fails as "not set" in mypyc 2.5; make it a list.
# Sum floats from a list: a compiled `sum` of a generator rounds otherwise than Python 3.12's.
# A generator expression becomes a list, so none may run over a whole file.
# Do not mark their classes `acyclic`: mypyc 2.5 corrupts memory when it frees one at the end of a long chain.
HOT_MODULES = [
    "model.py",
    "arguments.py",
    "geo.py",
    "network/*.py",
    "reckoning/*.py",
    "matching/**/*.py",
    "timetable/shape.py",
    "transit/**/*.py",
    "formats/answers/csv.py",
    "formats/answers/decimals.py",
    "formats/answers/geojson.py",
    "formats/text/table.py",
    "formats/tracks/sheets/csv.py",
    "formats/tracks/reading/timing/clock.py",
    "formats/tracks/reading/timing/minute.py",
    "formats/tracks/reading/naming.py",
    "formats/tracks/reading/fixes.py",
    "formats/tracks/reading/rows.py",
    "store/engines/blanks.py",
    "store/tracks/fixes.py",
    "batch/reading/chunks.py",
    "batch/coverage.py",
    "batch/cut_seconds.py",
]
# Compiling these gains too little for the time that it takes.
COLD_FILES = {"__init__.py", "settings.py", "predictions.py", "recent_times.py", "expectation.py"}


def compiled_extensions() -> list[Extension]:
    if os.environ.get("ROADFIX_PURE") == "1":
        return []
    from mypyc.build import mypycify

    found = (path for pattern in HOT_MODULES for path in sorted(Path("engine/roadfix").glob(pattern)))
    sources = [str(path) for path in found if path.name not in COLD_FILES]
    # The build environment holds none of our dependencies, so mypy looks no further than it must.
    options = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports", "--no-site-packages"]
    level = os.environ.get("MYPYC_OPT_LEVEL", "3")  # 0 compiles in a fraction of the time
    extensions: list[Extension] = mypycify([*options, *sources], opt_level=level, debug_level="0", group_name="roadfix")
    for extension in extensions:
        extension.optional = True
        # Fused multiply-add rounds differently, and compiled answers must equal pure ones.
        extension.extra_compile_args = [*extension.extra_compile_args, "-ffp-contract=off", "-fno-plt"]
    return extensions


setup(
    package_dir={
        "roadfix": "engine/roadfix",
        "roadfix_loaders": "loaders/roadfix_loaders",
        "roadfix_migrations": "migrations",
    },
    packages=[*find_packages("engine"), *find_packages("loaders"), "roadfix_migrations", "roadfix_migrations.versions"],
    package_data={"": ["py.typed", "static/**/*", "*.mako"]},
    ext_modules=compiled_extensions(),
)
