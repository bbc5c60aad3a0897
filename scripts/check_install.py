"""Install censtat into clean environments outside the checkout, and use it there.

Arguments: any of wheel, sdist, git (which installs the last commit), and lowest (the wheel with
the oldest dependencies that it declares, under the whole test suite).
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def check(route: str, folder: Path) -> None:
    def run(tool: str, *arguments: object) -> None:
        subprocess.run([folder / "bin" / tool, *map(str, arguments)], cwd=folder, check=True)

    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    if route == "git":
        wanted: list[object] = [f"git+{ROOT.as_uri()}"]
    else:
        run("pip", "install", "--quiet", "maturin")
        build = ["sdist"] if route == "sdist" else ["build", "--release"]
        subprocess.run(
            [folder / "bin/maturin", *build, "--out", folder / "dist"], cwd=ROOT, check=True
        )
        wanted = list((folder / "dist").iterdir())
    if route == "lowest":
        settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
        needs = settings["project"]["dependencies"] + settings["dependency-groups"]["test"]
        wanted += [need.replace(">=", "==").partition(",")[0] for need in needs]
    run("pip", "install", "--quiet", *wanted)
    if route == "lowest":
        run("pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", ROOT / "tests")
    else:
        (folder / "x.csv").write_text("strength\n8.4\n9.1\n9.6\n>10\n")
        run("censtat", "basis", "x.csv", "--report", "x.html")
        run("censtat", "demo")


if __name__ == "__main__":
    for route in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            check(route, Path(folder))
        print(f"{route}: ok")
