"""A visitor without a browser: it speaks Streamlit's own protocol, over real HTTP and a real WebSocket.

Thirty browsers would use more of the machine than the server that they are meant to measure.
"""

import time
import uuid

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

TIMEOUT = 180


class PageError(Exception):
    pass


class ProtocolClient:
    def __init__(self, url):
        self._url = url
        self._http = requests.Session()
        self._http.trust_env = False
        self._http.get(f"{url}/_stcore/health", timeout=TIMEOUT).raise_for_status()
        connection = connect(
            f"{url.replace('http', 'ws', 1)}/_stcore/stream",
            subprotocols=["streamlit"],
            max_size=None,
            proxy=None,
            open_timeout=TIMEOUT,
            ping_interval=None,
        )
        self._socket = connection.__enter__()
        self._session_id = self._page_hash = ""
        self.config = None
        self._polls = {}
        self._elements = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()
        self._http.close()

    def open(self, page):
        """Go to a page by its path, keeping the session."""
        self._run(page_name=page)

    def click(self, label):
        self._run(widget=WidgetState(id=self.find("button", label).id, trigger_value=True))

    def upload(self, name, content):
        """Give a file to the page's first uploader."""
        request = {"request_id": uuid.uuid4().hex, "session_id": self._session_id, "file_names": [name]}
        urls = self._ask(BackMsg(file_urls_request=request), "file_urls_response").file_urls[0]
        self._http.put(
            self._url + urls.upload_url,
            files={"file": (name, content)},
            headers={"X-Xsrftoken": self._http.cookies["_streamlit_xsrf"]},
            timeout=TIMEOUT,
        ).raise_for_status()
        state = WidgetState(id=self.find("file_uploader").id)
        state.file_uploader_state_value.uploaded_file_info.add(
            name=name, size=len(content), file_id=urls.file_id, file_urls=urls
        )
        self._run(widget=state)

    def download(self, label):
        return self.fetch(self.link_behind(label))

    def link_behind(self, label):
        """Click a button that builds a file, and wait for the file."""
        self.click(label)
        self.wait_for_jobs()
        return self.find("download_button", "Your file is ready").url

    def fetch(self, path):
        response = self._http.get(self._url + path, timeout=TIMEOUT)
        response.raise_for_status()
        return response.content

    def elements(self, kind):
        return [getattr(element, kind) for element in self._elements.values() if element.HasField(kind)]

    def find(self, kind, label=""):
        """The first element of a kind whose label starts with `label`."""
        for element in self.elements(kind):
            if element.label.startswith(label):
                return element
        said = [element.body for kind in ("alert", "text") for element in self.elements(kind)]
        raise PageError(f"The page has no {kind} {label!r}. It says: {said}")

    def is_waiting_for_a_job(self):
        return any(button.label == "Cancel" for button in self.elements("button"))

    def poll(self):
        """Do what a browser does while a progress bar is shown."""
        fragment_id, interval = min(self._polls.items(), key=lambda poll: poll[1])
        time.sleep(interval)
        self._run(fragment_id=fragment_id, is_auto_rerun=True)

    def wait_for_jobs(self):
        deadline = time.monotonic() + TIMEOUT
        while self.is_waiting_for_a_job():
            if time.monotonic() > deadline:
                raise TimeoutError("The job did not end.")
            self.poll()

    def _run(self, widget=None, **state):
        if "page_name" not in state:
            state["page_script_hash"] = self._page_hash
        message = BackMsg(rerun_script={"widget_states": {"widgets": [widget] if widget else []}, **state})
        self._socket.send(message.SerializeToString())
        while self._receive("script_finished") == ForwardMsg.FINISHED_EARLY_FOR_RERUN:
            pass
        if failures := self.elements("exception"):
            raise PageError(f"{failures[0].type}: {failures[0].message}")

    def _ask(self, message, answer_kind):
        self._socket.send(message.SerializeToString())
        return self._receive(answer_kind)

    def _receive(self, kind):
        """Follow the page as it is drawn, up to the next message of a kind."""
        while True:
            message = ForwardMsg.FromString(self._socket.recv(TIMEOUT))
            if message.HasField(kind):
                return getattr(message, kind)
            if message.HasField("new_session") and not message.metadata.run.fragment_ids:
                self._session_id = message.new_session.initialize.session_id
                self.config = message.new_session.config
                self._elements.clear()
                self._polls.clear()
            elif message.HasField("navigation"):
                self._page_hash = message.navigation.page_script_hash
            elif message.HasField("auto_rerun"):
                self._polls[message.auto_rerun.fragment_id] = message.auto_rerun.interval
            elif message.delta.HasField("new_element"):
                self._elements[tuple(message.metadata.delta_path)] = message.delta.new_element


def load_table(visitor, content):
    """Upload a CSV file and go on to the Fit page."""
    visitor.open("data")
    visitor.upload("table.csv", content)
    visitor.wait_for_jobs()
    visitor.open("fit")


def fit(visitor):
    """Fit with the default settings, up to the finished Results page."""
    visitor.click("Fit the model")
    visitor.wait_for_jobs()
    visitor.find("button", "Download CSV")


def gets_own_answer(visitor, table):
    load_table(visitor, table.csv)
    fit(visitor)
    return table.is_answered_by(visitor.download("Download CSV"))
