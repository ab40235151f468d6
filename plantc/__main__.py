"""Runs the command line, as `python -m plantc`."""

from plantc.cli import main

main()
