// vda-5050-lib's virtual robot, which can also charge a sensor. Its one argument is JSON:
// {broker, serial, and any of the library's options for a virtual robot}.
// It prints a line of JSON for each change of a charge.
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const { broker, serial, ...options } = JSON.parse(process.argv[2]);

class WithACoil extends VirtualAgvAdapter {
  get actionDefinitions() {
    const noop = super.actionDefinitions.find((each) => each.actionType === "noop");
    const actionParameterConstraints = {
      duration: (seconds) => typeof seconds === "number" && seconds > 0,
      sensor: (id) => typeof id === "string",
    };
    const transitions = { ...noop.transitions, FAILED: {} };
    const charge = { actionType: "chargeSensor", actionScopes: "node", actionParameterConstraints, transitions };
    return [...super.actionDefinitions, charge];
  }

  executeAction(context) {
    if (context.action.actionType === "chargeSensor") {
      const update = context.updateActionStatus;
      const told = Object.fromEntries(context.action.actionParameters.map(({ key, value }) => [key, value]));
      context.updateActionStatus = (change) => {
        const { x, y } = this.vehicleState.position;
        console.log(JSON.stringify({ ...told, x, y, status: change.actionStatus, at_s: Date.now() / 1000 }));
        update(change);
      };
    }
    super.executeAction(context);
  }
}

const robot = new AgvController(
  { manufacturer: "acme", serialNumber: serial },
  { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: broker, reconnectPeriod: 300 } },
  { agvAdapterType: WithACoil, publishStateInterval: 500, publishVisualizationInterval: 0 },
  { tickRate: 25, ...options },
);
robot.start();
