import sys

from firmware_py.cli.main import main

sys.exit(main())
