"""The blocks of code in the manual, and a way to enter its commands."""

import os
import re
import signal
import subprocess
import urllib.request
from typing import NamedTuple

from support import ENVIRONMENT, ROOT, run

PAGES = [ROOT / "README.md", *sorted(page for page in (ROOT / "docs").rglob("*.md") if "_build" not in page.parts)]
_BLOCK = r"^(?:`([\w./-]+)`:\n\n)?```([\w{}-]+)\n(.*?)^```"
_IN_A_SENTENCE = r"`((?:heterocyst \w+|snakemake|make \w+|python) [^`]+)`"


class Block(NamedTuple):
    """A reader types a block of `sh` or `python`. One of `bash` installs, takes minutes or needs what we lack."""

    language: str
    file_name: str  # if the line before the block gives one
    text: str


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    found = re.findall(_BLOCK, page.read_text(), re.DOTALL | re.MULTILINE)
    return [Block(language, file_name, text) for file_name, language, text in found]


def commands_in(text):
    return text.replace("\\\n", " ").splitlines()


def all_commands(page):
    """Those in blocks, and those within sentences."""
    in_blocks = [block.text for block in blocks(page) if block.language in ("sh", "bash")]
    in_sentences = [" ".join(command.split()) for command in re.findall(_IN_A_SENTENCE, page.read_text())]
    return [command for text in in_blocks + in_sentences for command in commands_in(text)]


def enter(command, folder, env=None):
    """As a reader would. One that serves the page is ended once it has."""
    if not re.match("(heterocyst|make) explore", command):
        done = run("bash", "-ec", command, cwd=folder, env=env)
        return done.stderr + done.stdout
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
