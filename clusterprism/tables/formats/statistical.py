"""SPSS, Stata and SAS files, read in a worker process so that a damaged one cannot take the server down."""

import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import asdict

from clusterprism.errors import UserError
from clusterprism.tables.raw import FileFormat, ReadContext
from clusterprism.tables.storage import table_from_bytes
from clusterprism.tables.table import Table
from engine.processes import python_running

REFUSED = 3
_SIGNATURES = {
    "SPSS": rb"\$FL[23]",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SPSS portable": rb"(?s).{0,100}ASCII SPSS PORT FILE|.{440,480}SPSSPORT",
}


def _program(data: bytes) -> str:
    return next((program for program, signature in _SIGNATURES.items() if re.match(signature, data)), "")


def _read(data: bytes, context: ReadContext) -> Table:
    program = _program(data)
    command = python_running(f"{__package__}.statistical_worker", "main")
    with (
        subprocess.Popen(
            [*command, program, json.dumps(asdict(context.options))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as worker,
        ThreadPoolExecutor(1) as pool,
    ):
        exchange = pool.submit(worker.communicate, data)
        try:
            while not wait([exchange], timeout=0.2).done:
                context.progress(0.0)
        finally:
            worker.kill()
    answer, _ = exchange.result()
    if worker.returncode == REFUSED:
        raise UserError(answer.decode())
    if worker.returncode != 0:
        raise UserError(f"The {program} file is damaged or cut off. Save it again, or export it as CSV.")
    return table_from_bytes(answer).renamed(context.name)


FORMAT = FileFormat(_program, _read)
