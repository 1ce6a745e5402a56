"""The released parameters, topics and services. test_site.py and test_charger.py run the released files."""

import json

import interface
from fields import RELEASE


def test_every_node_keeps_its_parameters_topics_and_services(ros):
    released = json.loads((RELEASE / "interface.json").read_text())["nodes"]
    for executable, (_, namespace, parameters) in interface.NODES.items():
        ros.start(executable, namespace, **parameters)
    for executable, (name, namespace, _) in interface.NODES.items():
        was, now = released[executable], {}

        def all_are_there(was=was, now=now, who=(name, namespace)):
            now.update(interface.node_interface(ros, *who))
            return now.keys() >= was.keys()

        ros.until(all_are_there)
        assert {key: now[key] for key in was} == was
