"""What other people's programs can rely on, as plain data. test/data/release/ holds it as it was released."""

import ast
import inspect
import re
from argparse import _SubParsersAction
from enum import Enum

from programs import free_port

import gcha_ros
from gcha_ros.cli.arguments import parser


def signature(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default).partition("(")[0]]
        for each in inspect.signature(function).parameters.values()
    ]


def python_api():
    """The signature of each function, class and method. Any other member has None."""
    found = {}
    for name in gcha_ros.__all__:
        thing = getattr(gcha_ros, name)
        plain = inspect.isclass(thing) and (issubclass(thing, Enum | ValueError) or getattr(thing, "_is_protocol", 0))
        found[name] = None if plain else signature(thing)
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_"):
                found[f"{name}.{member}"] = signature(value) if inspect.isfunction(value) else None
    return found


def flags():
    (commands,) = (action for action in parser()._actions if isinstance(action, _SubParsersAction))
    return {
        f"{command} {flag}": {
            "values": action.nargs,
            "default": str(action.default),
            "required": action.required,
            "choices": list(action.choices or ()),
        }
        for command, its_parser in commands.choices.items()
        for action in its_parser._actions
        for flag in action.option_strings or [action.dest]
    }


def definitions(root):
    """Each message, service and action, without its comments."""
    files = sorted(file for kind in ("msg", "srv", "action") for file in root.glob(f"gcha_interfaces/{kind}/*"))
    return {file.name: re.sub(r"#.*", "", file.read_text()).split() for file in files}


def launch_arguments(root, shared):
    """Read from the source, since the ROS wheels have no `launch`. `shared` is what sim_fleet.launch.py imports."""
    found = {f"sim_fleet {name}": default for name, (default, _) in shared.items()}
    for file in sorted(root.glob("launch/*.launch.py")):
        for node in ast.walk(ast.parse(file.read_text())):
            pairs = []
            if isinstance(node, ast.Dict):
                pairs = [(k, v.elts[0]) for k, v in zip(node.keys, node.values, strict=True) if hasattr(v, "elts")]
            elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "DeclareLaunchArgument":
                pairs = [(node.args[0], node.keywords[0].value)]
            for key, default in pairs:
                if isinstance(key, ast.Constant):
                    found[f"{file.name.split('.')[0]} {key.value}"] = getattr(default, "value", None)
    return found


def node_interface(ros, name, namespace):
    """A running node's parameters with their values, and its topics and services with their types."""
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    def ask(kind, verb, **request):
        return ros.call(kind, f"{namespace.rstrip('/')}/{name}/{verb}_parameters", **request)

    names = sorted(set(ask(ListParameters, "list").result.names) - {"start_type_description_service"})
    values = [parameter_value_to_python(value) for value in ask(GetParameters, "get", names=names).values]
    ros.until(lambda: (name, namespace) in ros.node.get_node_names_and_namespaces())
    found = {f"parameter {key}": value for key, value in zip(names, values, strict=True)}
    for role in ("publisher", "subscriber", "service", "client"):
        for topic, kinds in getattr(ros.node, f"get_{role}_names_and_types_by_node")(name, namespace):
            if kinds and not kinds[0].startswith(("rcl_interfaces", "type_description")):
                found[f"{role} {topic}"] = kinds[0]
    return found


NODES = {
    "planner_node": ("gcha_planner", "/a", {"chargers": ["charger_1"]}),
    "charger_node": ("gcha_charger", "/b/charger_1", {}),
    "mock_charger_node": ("gcha_mock_charger", "/c/charger_1", {}),
    "world_node": ("gcha_world", "/d", {"no_chargers": True}),
    "topology_node": ("gcha_topology", "/e", {"scenario": "example"}),
    "vda5050_charger_node": (
        "gcha_vda5050",
        "/h/charger_1",
        {"broker": f"mqtt://127.0.0.1:{free_port()}", "manufacturer": "acme", "serial_number": "r1"},
    ),
    "console_node": ("gcha_console", "/f", {"port": 0}),
    "mqtt_gateway_node": (
        "gcha_mqtt_gateway",
        "/g",
        {"broker": f"mqtt://127.0.0.1:{free_port()}", "source": "chirpstack"},
    ),
}
