"""`python -m creditpde`."""

from creditpde.cli import main

main()
