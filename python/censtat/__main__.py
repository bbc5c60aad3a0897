"""``python -m censtat``."""

from censtat.cli import main

main(prog_name="censtat")
