import sys

from mi_deep.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
