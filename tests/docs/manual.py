"""The commands and snippets of the docs, and a way to enter them."""

import os
import re
import signal
import subprocess
import urllib.request

from support import ENVIRONMENT, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These install, take minutes, or need other people's data or a cluster.
LONG = re.compile(r"^(make|pip|python) |init study &&|slurm|storage|configs/|results/posterior_")
_BLOCK = r"(?:`([\w./]+)`:\n\n)?```(\w+)\n(.*?)```"
_IN_A_SENTENCE = r"`((?:heterocyst \w+|snakemake|make \w+|python) [^`]+|heterocyst --help)`"


def snippets(page):
    """The language, the file name if the line before gives one, and the text of each."""
    found = re.findall(f"{_BLOCK}|{_IN_A_SENTENCE}", page.read_text(), re.DOTALL)
    return [(language or "sh", name, text or command) for name, language, text, command in found]


def commands_in(text):
    return text.replace("\\\n", " ").splitlines()


def enter(command, folder, env=None):
    """As a reader would. One that serves the page is ended once it has."""
    if not re.match("(heterocyst|make) explore", command):
        return run("bash", "-ec", command, cwd=folder, env=env).stdout
    environment = os.environ | ENVIRONMENT | {"BROWSER": "true"} | (env or {})
    command = command.replace("--port 8000", "--port 0")  # which may be taken
    options = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(["bash", "-ec", command], **options) as server:
        try:
            address = next(line.strip() for line in server.stdout if line.startswith("http"))
            page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address).read().decode()
        finally:
            os.killpg(server.pid, signal.SIGTERM)
    assert 'id="sliders"' in page
    return address
