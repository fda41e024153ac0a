import urllib.error

import pytest
from tblib import pickling_support

from rrdwrap.workers.forked import Forked


def test_an_error_whose_causes_go_round_arrives_although_dask_would_pickle_them():
    def fail():
        pickling_support.install()  # as importing Dask does
        try:
            try:
                raise urllib.error.URLError(OSError("refused"))
            except urllib.error.URLError as error:
                raise error.reason from None
        except OSError:
            raise ValueError("the channel is down") from None

    with pytest.raises(ValueError, match="the channel is down"):
        Forked(fail).result()
