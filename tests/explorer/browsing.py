"""What the tests of the page share: the config that their server offers, and ways to use the page and the server."""

import contextlib
import http.client
import os
import re
import subprocess
import urllib.parse

from playwright.sync_api import expect

import heterocyst as hc
from support import BIN, ROOT, write

HOSTILE = "<img src=x onerror=alert(1)>"
CONFIG = f"""
model: {ROOT / "models" / "munoz_garcia_2016.yaml"}
replicates: 30
cells: 60
hours: 36
conditions: {{wild_type: {{}}, "{HOSTILE}": [{{at: 3, set: {{a_n: 0}}}}]}}
observables: {{HetR_mean: mean(HetR), cell_length: mean(size)}}
other_models: {{model.yaml: {{mine: {{}}}}, small.yaml: {{starved: {{}}}}}}
"""
expect.set_options(timeout=30_000)


def write_small_model(folder):
    """Cells that differentiate for lack of nitrogen. With two parameters, a search for explanations is quick."""
    reactions = "=> N; 1000*heterocyst; N => ; N; => Hunger; 100/(1 + (N/20)^2); Hunger => ; Hunger"
    write(folder / "small.ant", f"species N = 0, Hunger = 0; var heterocyst = 0; {reactions}; spread = 10; need = 1200")
    description = """
        network: small.ant
        transport: [{species: N, rate: spread}]
        differentiation: {flag: heterocyst, signal: Hunger, reset_level: {mean: 50}, integral: {mean: need, sd: 400}}
    """
    return write(folder / "small.yaml", description)


@contextlib.contextmanager
def serving(*arguments):
    command = [BIN / "heterocyst", "explore", *arguments, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def wait_for_all_replicates(page):
    expect(page.locator("#status")).to_have_text("The plots below pool 30 filaments.")


def assert_shows(page, ensemble, quantity="interval_mean", time=24):
    wait_for_all_replicates(page)
    value = hc.statistics(ensemble).set_index(["time_h", "quantity"])["value"][time, quantity]
    expect(page.locator("#value")).to_have_text(re.compile(rf"^{value:.3g} ± \S+ \(one standard error\)"))


def simulated(protocol=None, **changes):
    return hc.simulate(hc.load_model().with_parameters(changes), protocol=protocol, replicates=30, cells=60, hours=36)


def ask(address, path="/", body=None, token=None, **headers):
    parts = urllib.parse.urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc)
    connection.request("POST" if body else "GET", f"{path}?{parts.query if token is None else token}", body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()
