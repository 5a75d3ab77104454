"""Compiles each module that has a `.pxd` file beside it. Everything else is in pyproject.toml."""

import os
import runpy
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

binaries = runpy.run_path("monitor/loading/binaries.py")

SHARED_UTILITY = "monitor._cython"  # Cython's support code, compiled once and not in each module
C_FOLDER = Path("build/cython")
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # the annotations are for mypy, and the .pxd files for Cython
    "infer_types": True,
    "auto_pickle": False,
    "boundscheck": False,  # the tests also run uncompiled, where every index is checked
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}
COMMON_FLAGS = ["-g0", "-fno-math-errno", "-fno-plt"]
# Only these have loops that gain from -O3. The rest compile faster with -O2.
VECTORISED = {"monitor.core.ekf", "monitor.core.ppr", "models.exponential"}
VECTOR_FLAGS = [
    "-O3",
    "-fno-wrapv",  # with Python's own -fwrapv, the compiler cannot tell that indices are adjacent
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",  # so constant sizes reach the loops
]


def extension(name: str, source: Path) -> Extension:
    flags = COMMON_FLAGS + (VECTOR_FLAGS if name in VECTORISED else ["-O2"])
    return Extension(
        name,
        [source.as_posix()],
        extra_compile_args=[] if sys.platform == "win32" else flags,
        depends=["setup.py"],
    )


def extensions() -> list[Extension]:
    sources = [path for path in binaries["compiled_files"]() if path.suffix == ".py"]
    return [extension(".".join(path.with_suffix("").parts), path) for path in sources]


class BuildIfPossible(build_ext):
    """Without a working C compiler the source runs as it is. Any other failure is an error."""

    def run(self) -> None:
        manifest = Path("." if self.inplace else self.build_lib, binaries["MANIFEST"])
        fingerprint = binaries["fingerprint"]()
        for path in binaries["leftover_binaries"]():
            path.unlink()
        is_built = all(Path(self.get_ext_fullpath(each.name)).exists() for each in self.extensions)
        if self.inplace and is_built and manifest.exists() and manifest.read_text() == fingerprint:
            return
        manifest.parent.mkdir(parents=True, exist_ok=True)
        manifest.write_text(binaries["UNFINISHED"])  # a build that stops half way is never used
        self.parallel = self.parallel or min(os.cpu_count() or 1, 4)
        try:
            self.translate(fingerprint)
        except Exception as error:
            raise BaseError(
                f"Cython could not translate profust to C ({type(error).__name__}: {error}). "
                "The C compiler has not run, and is not the cause."
            ) from error
        try:
            super().run()
        except (BaseError, CCompilerError) as error:
            manifest.unlink()
            if os.environ.get("PROFUST_REQUIRE_COMPILED"):
                raise
            print(
                f"warning: the C compiler failed, so profust will run uncompiled: {error}",
                file=sys.stderr,
            )
            self.extensions = []
        else:
            manifest.write_text(fingerprint)

    def translate(self, fingerprint: str) -> None:
        from Cython.Build import cythonize

        # Cython goes by the files' times, which a copy or a checkout can set back.
        record = C_FOLDER / "translated.txt"
        before = record.read_text().splitlines() if record.exists() else []
        changed = [Path(line.split()[1]) for line in set(fingerprint.splitlines()) - set(before)]
        for path in changed:
            (C_FOLDER / path.with_suffix(".c")).unlink(missing_ok=True)
            if before and path.suffix == ".pxd":
                path.touch()  # so that all that depends on it is translated again
        for package, shared in (("monitor", SHARED_UTILITY), ("models", None)):
            wanted = [each for each in self.extensions if each.name.startswith(package)]
            translated = cythonize(
                wanted,
                build_dir=C_FOLDER.as_posix(),
                compiler_directives=DIRECTIVES,
                nthreads=self.parallel,
                shared_utility_qualified_name=shared,  # `models` imports nothing of `monitor`
                force=not before,
                quiet=True,
            )
            sources = {each.name: each.sources for each in translated}
            for each in wanted:
                each.sources = sources[each.name]
        record.write_text(fingerprint)


# Cython's worker processes import this file again, unless they are forked.
if __name__ == "__main__":
    setup(
        ext_modules=[extension(SHARED_UTILITY, Path("monitor/_cython.c")), *extensions()],
        cmdclass={"build_ext": BuildIfPossible},
    )
