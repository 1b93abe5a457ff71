"""`python -m doublewide`: the same as the `doublewide` command."""

from doublewide._cli import main

if __name__ == "__main__":
    main(prog_name="doublewide")
