import sys

from sequencer.cli.main import main

sys.exit(main())
