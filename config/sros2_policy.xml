<?xml version="1.0" encoding="UTF-8"?>
<!-- What the nodes of a real fleet use with config/fleet.yaml, and nothing else.
     Copy one of the last two enclaves for each robot, so that no robot can speak for another.
     charger_1 is a robot with Nav2, and charger_2 one that speaks VDA 5050.
     A robot that docks also calls dock_robot, undock_robot and docking_server/get_state,
     or else dock and undock with the topic dock_status.
     One with a coil_power_topic also reads that and /sensor_powers, and publishes metered_charges. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/gcha/planner">
      <profiles>
        <profile ns="/" node="gcha_planner">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
            <topic>plan</topic>
            <topic>berths</topic>
            <topic>sensor_places</topic>
            <topic>sensor_powers</topic>
            <topic>origin</topic>
            <topic>charger_*/ways</topic>
            <topic>markers</topic>
            <topic>console/field</topic>
            <topic>console/fleet</topic>
            <topic>/diagnostics</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/get_type_description</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
            <service>replan</service>
            <service>pause</service>
            <service>resume</service>
            <service>set_in_service</service>
            <service>recall</service>
            <service>charge_now</service>
            <service>set_sensor_paused</service>
            <service>close</service>
            <service>open</service>
            <service>add_sensor</service>
            <service>move_sensor</service>
            <service>remove_sensor</service>
            <service>learnt</service>
          </services>
          <topics subscribe="ALLOW">
            <topic>topology</topic>
            <topic>sensor_cells</topic>
            <topic>sensor_details</topic>
            <topic>stations</topic>
            <topic>sensor_batteries</topic>
            <topic>battery_state</topic>
            <topic>sim/tick</topic>
            <topic>charger_*/status</topic>
            <topic>charger_*/costs</topic>
            <topic>charger_*/metered_charges</topic>
          </topics>
          <actions call="ALLOW">
            <action>charger_*/charge_tour</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/gcha/topology">
      <profiles>
        <profile ns="/" node="gcha_topology">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
            <topic>topology</topic>
            <topic>sensor_cells</topic>
            <topic>sensor_details</topic>
            <topic>stations</topic>
            <topic>/diagnostics</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/get_type_description</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/gcha/mqtt_gateway">
      <profiles>
        <profile ns="/" node="gcha_mqtt_gateway">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
            <topic>battery_state</topic>
            <topic>sensor_batteries</topic>
            <topic>/diagnostics</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/get_type_description</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
          <topics subscribe="ALLOW">
            <topic>topology</topic>
            <topic>sensor_places</topic>
          </topics>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/gcha/console">
      <profiles>
        <profile ns="/" node="gcha_console">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/get_type_description</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
          </services>
          <topics subscribe="ALLOW">
            <topic>console/field</topic>
            <topic>console/fleet</topic>
            <topic>/diagnostics</topic>
          </topics>
          <services request="ALLOW">
            <service>replan</service>
            <service>pause</service>
            <service>resume</service>
            <service>set_in_service</service>
            <service>recall</service>
            <service>charge_now</service>
            <service>set_sensor_paused</service>
            <service>close</service>
            <service>open</service>
            <service>add_sensor</service>
            <service>move_sensor</service>
            <service>remove_sensor</service>
            <service>charger_*/reset</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/gcha/charger_1">
      <profiles>
        <profile ns="/charger_1" node="gcha_charger">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
            <topic>status</topic>
            <topic>costs</topic>
            <topic>/traffic</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/get_type_description</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
            <service>battery_ready</service>
            <service>reset</service>
          </services>
          <topics subscribe="ALLOW">
            <topic>battery_state</topic>
            <topic>emergency_stop</topic>
            <topic>amcl_pose</topic>
            <topic>map</topic>
            <topic>tf</topic>
            <topic>tf_static</topic>
            <topic>/tf</topic>
            <topic>/tf_static</topic>
            <topic>/berths</topic>
            <topic>/sensor_places</topic>
            <topic>/origin</topic>
            <topic>/traffic</topic>
            <topic>ways</topic>
          </topics>
          <services request="ALLOW">
            <service>coil</service>
            <service>fromLL</service>
            <service>request_nomotion_update</service>
            <service>bt_navigator/get_state</service>
            <service>controller_server/get_state</service>
            <service>planner_server/get_state</service>
            <service>controller_server/get_parameters</service>
            <service>planner_server/get_parameters</service>
            <service>follow_path/_action/cancel_goal</service>
            <service>spin/_action/cancel_goal</service>
            <service>backup/_action/cancel_goal</service>
            <service>drive_on_heading/_action/cancel_goal</service>
          </services>
          <actions execute="ALLOW">
            <action>charge_tour</action>
          </actions>
          <actions call="ALLOW">
            <action>navigate_to_pose</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/gcha/charger_2">
      <profiles>
        <profile ns="/charger_2" node="gcha_vda5050">
          <topics publish="ALLOW">
            <topic>/rosout</topic>
            <topic>/parameter_events</topic>
            <topic>/diagnostics</topic>
            <topic>status</topic>
            <topic>costs</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/describe_parameters</service>
            <service>~/get_parameter_types</service>
            <service>~/get_parameters</service>
            <service>~/get_type_description</service>
            <service>~/list_parameters</service>
            <service>~/set_parameters</service>
            <service>~/set_parameters_atomically</service>
            <service>battery_ready</service>
            <service>reset</service>
          </services>
          <topics subscribe="ALLOW">
            <topic>emergency_stop</topic>
            <topic>/berths</topic>
            <topic>/sensor_places</topic>
            <topic>ways</topic>
          </topics>
          <actions execute="ALLOW">
            <action>charge_tour</action>
          </actions>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
