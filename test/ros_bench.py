"""Real nodes as processes, and a probe node of the test's own, on a DDS domain that nobody else uses."""

import faulthandler
import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from gcha_ros.launching.children import spawn
from gcha_ros.launching.supervisor import node_command
from gcha_ros.nodes.common import names

DEADLINE_S = float(os.environ.get("GCHA_TEST_DEADLINE_S", 90))
_POLL_S = 0.02
# In turn, so that what a killed node has left in one test's graph is gone before that domain comes round again.
_DOMAINS = cycle(20 + (7 * os.getpid() + k) % 30 for k in range(30))
# Fast DDS 3.2 can crash a starting node while it looks up types. The launch files' profile turns that off too.
_NO_TYPE_LOOKUP = {"FASTDDS_DEFAULT_PROFILES_FILE": str(Path(__file__).parent / "data/no_type_lookup.xml")}


def claim_domain():
    """The lock holds the domain for as long as it stays open."""
    for domain in islice(_DOMAINS, 30):
        lock = Path(tempfile.gettempdir(), f"gcha-test-{os.getuid()}-domain-{domain}").open("w")  # noqa: SIM115
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            lock.close()
        else:
            return domain, lock
    raise RuntimeError("no free DDS domain")


def _last_words(process):
    state = "runs" if process.poll() is None else f"ended with {process.returncode}"
    return f"{process.log()[-3000:]}({' '.join(map(str, process.args[1:4]))} {state})"


class Launcher:
    """Processes on a domain of their own. The test itself is not in their graph."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.domain, self._lock = claim_domain()
        os.environ.update(
            ROS_DOMAIN_ID=str(self.domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_LOG_DIR=str(folder)
        )

    def run(self, command, environment=None, **options):
        path = self.folder / f"process_{len(self.processes)}.log"
        with path.open("w") as log:
            process = spawn(command, os.environ | (environment or {}), stdout=log, stderr=subprocess.STDOUT, **options)
        process.log = lambda: path.read_text(errors="replace")
        self.processes.append(process)
        return process

    def start(self, executable, namespace="/", environment=None, files=(), **parameters):
        path = self.folder / f"parameters_{len(self.processes)}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters or {"use_sim_time": False}}}))
        given = [part for file in (*files, path) for part in ("--params-file", str(file))]
        return self.run(
            node_command(executable, "-r", f"__ns:={namespace}", *given), _NO_TYPE_LOOKUP | (environment or {})
        )

    def until(self, condition, limit_s=DEADLINE_S):
        end_s = time.monotonic() + limit_s
        while not (result := condition()):
            assert time.monotonic() < end_s, "\n".join(["timed out", *map(_last_words, self.processes)])
            self._wait_a_moment()
        return result

    def ended(self, process):
        self.until(lambda: process.poll() is not None)
        return process.returncode

    def now_s(self):
        return time.time()

    def close(self):
        for process in self.processes:
            process.send_signal(signal.SIGCONT)
            process.send_signal(signal.SIGINT)
        try:
            self.until(lambda: all(process.poll() is not None for process in self.processes), 30)
        finally:
            for process in self.processes:
                process.kill()
                process.wait()
            self._leave_the_domain()
        for process in self.processes:
            assert "Traceback" not in process.log(), process.log()

    def _wait_a_moment(self):
        time.sleep(_POLL_S)

    def _leave_the_domain(self):
        self._lock.close()


class Bench(Launcher):
    """With a probe node, which talks to those processes."""

    def __init__(self, folder):
        super().__init__(folder)
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, domain_id=self.domain, signal_handler_options=SignalHandlerOptions.NO)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.node = self.new_node("probe")
        self._diagnostics = None

    def new_node(self, name, namespace=""):
        node = rclpy.create_node(name, namespace=namespace, context=self.context)
        self.executor.add_node(node)
        return node

    def answer(self, future):
        self.until(future.done)
        return future.result()

    def collect(self, kind, topic, qos=None):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos or names.reliable(100))
        return messages

    def repeat(self, kind, topic, message, qos=None, period_s=0.1):
        """Publishes `message()` again and again."""
        publisher = self.node.create_publisher(kind, topic, qos or names.reliable())
        return self.node.create_timer(period_s, lambda: publisher.publish(message()))

    def call(self, kind, service, **request):
        """It asks again every ten seconds, since DDS drops the answer to a client that the server has not found yet."""
        client, calls = self.node.create_client(kind, service), []

        def ask():
            calls.append(client.call_async(kind.Request(**request)))

        self.until(client.service_is_ready)
        ask()
        again = self.node.create_timer(10, ask)
        answered = self.until(lambda: [call for call in calls if call.done()])
        self.node.destroy_timer(again)
        return answered[0].result()

    def trigger(self, service):
        return self.call(Trigger, service)

    def health(self, name):
        """The planner's latest diagnostics of one kind, with its message under "said"."""
        if self._diagnostics is None:
            self._diagnostics = self.collect(DiagnosticArray, names.DIAGNOSTICS)
        status = self.until(
            lambda: next((s for told in self._diagnostics[::-1] for s in told.status if s.name.endswith(name)), None)
        )
        return {pair.key: pair.value for pair in status.values} | {"said": status.message}

    def _wait_a_moment(self):
        self.executor.spin_once(timeout_sec=_POLL_S)

    def _leave_the_domain(self):
        """Fast DDS can deadlock (eProsima/Fast-DDS#6502). This process then ends with its stacks, and does not hang."""
        faulthandler.dump_traceback_later(DEADLINE_S, exit=True, file=sys.__stderr__)
        try:
            for node in self.executor.get_nodes():
                # destroy_node leaves action servers and clients in the graph.
                for action in [each for each in node.waitables if isinstance(each, ActionClient | ActionServer)]:
                    action.destroy()
                node.destroy_node()
            self.executor.shutdown(timeout_sec=0)
            self.context.try_shutdown()
        finally:
            faulthandler.cancel_dump_traceback_later()
            super()._leave_the_domain()
