"""Runs the command line with a worker that takes a while over each small batch of sensor messages.

python dawdling.py SECONDS worker ...
"""

import asyncio
import sys

from raid_stream.app.ingest import Ingest
from raid_stream.cli.main import main
from raid_stream.kafka import reader

seconds = float(sys.argv.pop(1))
compute = Ingest.compute


async def dawdle(self, records, source):
    await asyncio.sleep(seconds if records else 0)
    return await compute(self, records, source)


Ingest.compute, reader._MOST_RECORDS = dawdle, 600
main()
