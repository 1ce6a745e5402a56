"""The released parameters, topics and services. test_site.py and test_charger.py run the released files."""

import json

import interface
from fields import RELEASES

from gcha_ros.parameters.names import OF_EACH_NODE


def test_every_node_keeps_its_parameters_topics_and_services(ros):
    releases = [json.loads((folder / "interface.json").read_text())["nodes"] for folder in RELEASES]
    for executable, (_, namespace, parameters) in interface.NODES.items():
        ros.start(executable, namespace, **parameters)
    for executable, (name, namespace, _) in interface.NODES.items():
        was, now = {key: value for nodes in releases for key, value in nodes.get(executable, {}).items()}, {}

        def all_are_there(was=was, now=now, who=(name, namespace)):
            now.update(interface.node_interface(ros, *who))
            return now.keys() >= was.keys()

        ros.until(all_are_there)
        assert {key: now[key] for key in was} == was
        declared = {key.split()[1] for key in now if key.startswith("parameter ")} | {"start_type_description_service"}
        assert declared == OF_EACH_NODE.get(name, declared), "gcha check goes by these lists"
