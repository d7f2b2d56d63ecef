"""`python -m raid_stream`."""

from raid_stream.cli.main import main

main()
