"""Start Actuarial Workbench. `python main.py` and the installed `workbench` command are the same program."""

import sys


def main() -> int:
    from ui.command_line import main as command_line

    return command_line(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
