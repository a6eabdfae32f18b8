"""Holds one generated model as plain data, and writes it as files."""

import dataclasses
import pprint
import re
from pathlib import Path

import yaml

PER_HOUR = {None: 1, "millisecond": 3.6e6, "second": 3600, "minute": 60, 900: 4, 28800: 0.125}


@dataclasses.dataclass(frozen=True)
class Case:
    """A network, its description, a condition, a protocol and the settings of a run.

    The network is a list of lines of Antimony, with two additions. `{1.5}` stands for 1.5 h in the network's unit of
    time, and `J__k` for a local parameter k of the reaction J.
    """

    network: list[str]
    description: dict
    condition: dict
    protocol: list[dict]
    settings: dict
    features: frozenset[str] = frozenset()

    def but(self, **changes):
        """Returns a copy with other fields."""
        return dataclasses.replace(self, **changes)

    def using(self, **settings):
        """Returns a copy with further settings."""
        return self.but(settings=self.settings | settings)

    def files(self):
        """Returns the text of the network and of the description, by file name."""
        per_hour = PER_HOUR[self.description.get("time_unit")]
        text = "\n".join(self.network) + "\n"
        text = text.replace("/{1}", "") if per_hour == 1 else text
        text = re.sub(r"\{(.*?)\}", lambda found: f"{float(found[1]) * per_hour:.12g}", text)
        name, text = ("m.xml", _with_local_parameters(text)) if "__" in text else ("m.ant", text)
        description = {"network": name} | self.description
        return {name: text, "m.yaml": yaml.safe_dump(description, sort_keys=False, default_flow_style=None)}

    def write(self, folder):
        for name, text in self.files().items():
            Path(folder, name).write_text(text)
        return Path(folder, "m.yaml")

    def script(self):
        """Returns a Python program that writes the files and simulates them."""
        settings = {"replicates": 1} | self.settings
        lines = ["from pathlib import Path", "import heterocyst as hc"]
        lines += [f'Path("{name}").write_text("""\\\n{text}""")' for name, text in self.files().items()]
        lines += ['model = hc.load_model("m.yaml")' + (f".with_parameters({self.condition})" if self.condition else "")]
        lines += [f"protocol = {pprint.pformat(self.protocol or None, width=110, sort_dicts=False)}"]
        lines += [f"settings = {settings | {'keep': settings['replicates']}}"]
        return "\n".join([*lines, "print(hc.simulate(model, protocol=protocol, **settings).states().to_string())"])


def _with_local_parameters(text):
    """Returns the network as SBML with local parameters, which Antimony lacks."""
    import antimony
    import libsbml

    antimony.clearPreviousLoads()
    antimony.loadAntimonyString(text)
    document = libsbml.readSBMLFromString(antimony.getSBMLString(antimony.getMainModuleName()))
    model = document.getModel()
    for name in sorted(set(re.findall(r"\w+__\w+", text))):
        reaction, local_name = name.split("__")
        parameter = model.removeParameter(name)
        if parameter is not None and model.getReaction(reaction) is not None:
            law = model.getReaction(reaction).getKineticLaw()
            law.renameSIdRefs(name, local_name)
            local = law.createLocalParameter()
            local.setId(local_name)
            local.setValue(parameter.getValue())
    return libsbml.writeSBMLToString(document)
