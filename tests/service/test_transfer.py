import io

import pytest

from clusterprism.service import transfer


class Meddler:
    """Does to its owner, while that is being pickled, what another thread's cached property would."""

    def __init__(self, owner, n_times):
        self.owner, self.n_times = owner, n_times

    def __reduce__(self):
        if len(self.owner) < 3 + self.n_times:
            self.owner[len(self.owner)] = "cached"
        return str, ("meddler",)


def meddled(n_times):
    message = {}
    message.update(first=Meddler(message, n_times), second=2, third=3)
    return message


def test_a_message_whose_caches_fill_while_it_is_packed_arrives_whole():
    pipe = io.BytesIO()
    transfer.write(pipe, transfer.pack(meddled(2))[0])
    received, _ = transfer.unpack(transfer.read(io.BytesIO(pipe.getvalue())))
    assert received == {"first": "meddler", "second": 2, "third": 3, 3: "cached", 4: "cached"}


def test_a_message_that_never_stops_changing_is_given_up():
    with pytest.raises(RuntimeError, match="during iteration"):
        transfer.pack(meddled(1000))
