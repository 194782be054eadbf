"""Run the examples in the manual, and write their output and pictures back: python vignettes/render.py [PAGE ...]

Every fenced python, r or sh block runs, unless the line above it is `<!-- not run -->`. What it prints goes
in a `text` block below it. Neighbouring blocks of one language share a process, and a page's blocks share a
scratch folder. A picture that they save there is kept if the page shows a file of that name.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("vignettes/*.md"))]

_EXAMPLE = re.compile(
    r"(?<!<!-- not run -->\n)^(?P<source>```(?P<language>python|r|sh)\n(?P<code>.*?)^```\n)(?:\n```text\n.*?^```\n)?",
    re.MULTILINE | re.DOTALL,
)
_PICTURE = re.compile(r"!\[[^\]]*\]\(([^)]+)\)")
_END = "end-of-example"
_SHORT_WARNINGS = "import warnings; warnings.formatwarning = lambda text, kind, *_: f'{kind.__name__}: {text}\\n'"
# The interpreter, what a script starts with, and what follows each example.
_LANGUAGES = {
    "python": ([sys.executable, "-u"], _SHORT_WARNINGS, f"print('{_END}')"),
    "r": (["Rscript"], "options(warn = 1, width = 100)", f"writeLines('{_END}')"),
    "sh": (["sh", "-e"], "", f"echo {_END}"),
}


def examples(page: Path) -> list[re.Match[str]]:
    return list(_EXAMPLE.finditer(page.read_text(encoding="utf-8")))


def _outputs(language: str, codes: list[str], folder: Path, environment: Mapping[str, str]) -> list[str]:
    command, start, end = _LANGUAGES[language]
    script = folder / "examples.script"
    script.write_text("\n".join([start, *(code + end for code in codes), ""]), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    done = subprocess.run(
        [*command, script], cwd=folder, env={**environment, "PATH": path, "MPLBACKEND": "agg"},
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", check=False,
    )  # fmt: skip
    if done.returncode:
        raise RuntimeError(f"An example in {language} failed:\n{done.stdout}")
    return done.stdout.split(_END + "\n")[:-1]


def _fenced(output: str) -> str:
    lines = [
        textwrap.fill(line, 100, subsequent_indent="  ") if "Warning: " in line else line.rstrip()
        for line in output.strip("\n").splitlines()
        if "building the font cache" not in line
    ]
    return "\n".join(["", "```text", *lines, "```", ""]) if lines else ""


def run_page(page: Path, folder: Path, environment: Mapping[str, str]) -> str:
    """The page with fresh output. Its pictures are left in `folder`."""
    (folder / "tests").symlink_to(ROOT / "tests")  # examples name the sample files as in a clone
    outputs = iter(
        [
            output
            for language, run in groupby(examples(page), lambda example: example["language"])
            for output in _outputs(language, [example["code"] for example in run], folder, environment)
        ]
    )
    return _EXAMPLE.sub(lambda example: example["source"] + _fenced(next(outputs)), page.read_text(encoding="utf-8"))


def main(pages: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as library:
        subprocess.run([sys.executable, "-m", "bsdb_glmnet", "install-r", "--library", library], check=True)
        for page in pages:
            with tempfile.TemporaryDirectory() as folder:
                text = run_page(page, Path(folder), os.environ | {"R_LIBS": library})
                page.write_text(text, encoding="utf-8")
                for link in _PICTURE.findall(text):
                    if (saved := Path(folder, Path(link).name)).exists():
                        shutil.copyfile(saved, page.parent / link)


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or PAGES)
