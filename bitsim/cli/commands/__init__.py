"""One module for each command. They import late, so that `--help` stays quick."""
