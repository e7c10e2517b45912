"""Logs without cell values.

The messages of exceptions and warnings often quote the data ("could not convert 'Smith'"), so logs get
their type and place only.
"""

import logging
import traceback
import warnings
from typing import Any

from clusterprism.config import server_config
from clusterprism.service.once import once

logger = logging.getLogger("clusterprism")


def describe_failure(error: BaseException) -> str:
    """The traceback, with its messages only under CLUSTERPRISM_DEBUG."""
    if server_config().debug:
        return "".join(traceback.format_exception(error)).rstrip()
    frames = "".join(traceback.format_tb(error.__traceback__))
    return f"{frames}{type(error).__name__} (set CLUSTERPRISM_DEBUG=1 to log the message)"


@once
def keep_data_out_of_logs() -> None:
    """Strip messages from every exception and warning that this process logs, Streamlit's included."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    if server_config().debug:
        return
    # A progress bar's last timer often fires after its job has ended, which is no news.
    logging.getLogger("streamlit.runtime.app_session").addFilter(
        lambda record: not str(record.msg).startswith("The fragment with id")
    )
    make_record = logging.getLogRecordFactory()

    def make_clean_record(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        if record.exc_info and record.exc_info[1] is not None:
            record.exc_text = describe_failure(record.exc_info[1])
            record.exc_info = None
        record.msg = _type_if_error(record.msg)
        if isinstance(record.args, tuple):
            record.args = tuple(map(_type_if_error, record.args))
        return record

    logging.setLogRecordFactory(make_clean_record)
    warnings.showwarning = _log_warning


def _type_if_error(value: Any) -> Any:
    # An OSError is about a port or a path, which whoever runs the server needs to read.
    quotes_data = isinstance(value, BaseException) and not isinstance(value, OSError)
    return type(value).__name__ if quotes_data else value


def _log_warning(
    message: Any, category: type[Warning], filename: str, lineno: int, file: Any = None, line: Any = None
) -> None:
    logger.warning("%s at %s:%d", category.__name__, filename, lineno)
