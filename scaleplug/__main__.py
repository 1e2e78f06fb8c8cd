import sys

from scaleplug.cli import main

sys.exit(main())
