"""Further batches reuse the choice of integrator, and a cancelled request stops and loses nothing."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.api.exploration.catalogue import read_catalogue
from heterocyst.api.exploration.scenario import Scenario
from heterocyst.explorer.server import Explorer
from heterocyst.explorer.views import Views
from heterocyst.filament.ensemble import simulation
from support import write

SAMPLING = {"cells": 20, "hours": 24, "every": 12, "replicates": 6, "keep": 1}


@pytest.fixture
def entry(tmp_path):
    keys = {"model": str(hc.load_model().network.source), "conditions": {"WT": {}}, **SAMPLING}
    return read_catalogue(write(tmp_path / "config.yaml", json.dumps(keys)))[0]


def test_batches_and_an_abandoned_one_give_the_ensemble_of_one_run_with_one_choice(entry):
    whole, scenario = (
        hc.simulate(entry.base.with_parameters(a_n=9000), **SAMPLING),
        Scenario(entry, "WT", {"a_n": 9000}, []),
    )
    with mock.patch.object(simulation, "first_choice", wraps=simulation.first_choice) as choice:
        for replicates in 2, 3, 6:
            with pytest.raises(InterruptedError):
                scenario.ensemble(replicates, mock.Mock(side_effect=InterruptedError))
            batched = scenario.ensemble(replicates)
    assert choice.call_count == 1
    pd.testing.assert_frame_equal(batched.patterns(), whole.patterns())
    pd.testing.assert_frame_equal(batched.cell_states(0), whole.cell_states(0))
    assert batched.provenance["warnings"] == whole.provenance["warnings"]


def test_a_view_stops_when_the_page_cancels_its_request(entry):
    explorer, sent = Explorer(Views([entry]), 8000), []
    body = {"type": "http.request", "body": b'{"controls": {"condition": "WT"}}'}
    scope = {"type": "http", "method": "POST", "path": "/view", "headers": [(b"host", b"localhost:8000")]}
    scope["query_string"] = f"token={explorer.token}".encode()
    receive = mock.AsyncMock(side_effect=lambda: body if receive.call_count == 1 else {"type": "http.disconnect"})
    send = mock.AsyncMock(side_effect=sent.append)

    def long_run(_, __, check):
        for _ in range(1000):
            check(), time.sleep(0.01)

    # Playwright may hold the event loop of this thread.
    with mock.patch.object(Scenario, "ensemble", long_run), ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, explorer.app(scope, receive, send)).result()
    assert sent[0]["status"] == 204
