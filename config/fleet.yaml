# The one file of a real fleet. Copy it, edit it, and give it to planner.launch.py and to each robot's
# charger.launch.py as params_file. `ros2 param describe` explains these parameters and all the others.
# `gcha size SENSORS -o fleet.yaml` writes such a file for your field, and `gcha check fleet.yaml` finds its mistakes.

/**:
  ros__parameters:
    frame_id: map
    # origin: [48.1147, -1.6794]  # latitude and longitude of the map's (0, 0), if sensors are given in degrees
    # scenario: sensors.csv       # published as the topology; leave it out if a gateway does that
    # station: [0.0, 0.0]         # in the map frame: for that file, and for a robot that restarts in the field
    # robot_radius_m: 0.25        # as in Nav2's costmaps
    # coil_reach_m: 0.5           # the coil goes on only where the robot believes that it is this near the sensor
    # sensor_defaults: {capacity_j: 10800.0, reserve_j: 540.0, cell: li-ion, panel_w: 0.5}
    # weather: /path/to/year.epw  # a typical year of the site, for panels and frost
    # hours: {open: "07:00", close: "19:00", days: [mon, tue, wed, thu, fri], timezone: Europe/Paris}
    # stations: "[{id: north, x: 0, y: 0, docks: [{x: 0, y: 1, yaw: 1.57}]}, {id: south, x: 40, y: -900}]"
    charger:
      # preset: jackal            # a robot that `gcha presets` lists; left out, it is the paper's
      # Each of the next five overrides the preset's figure, so give only those that you have measured.
      # speed_mps: 0.9            # what the robot averages, not its top speed
      # battery_j: 972000.0
      # move_j_per_m: 101.0
      # idle_w: 34.0              # drawn all the time that it is out
      # recharge_w: 68.0          # into its battery at the station; 0 swaps the battery
      reserve_j: 10800.0          # make it a tenth of the battery; a robot turns for home to keep half of it
      power_w: 10.0               # drawn from its battery while it charges
      efficiency: 0.5
      stop_overhead_s: 0.0        # docking before each charge
      swap_s: 0.0                 # at the station after each trip, besides any recharging

/**/gcha_planner:
  ros__parameters:
    state_file: ~/.ros/gcha_state.json  # one for each planner
    consumption_margin: 0.1
    speed_margin: 0.2
    detour_factor: 1.0            # about 1.3 among buildings, unless there are roads
    # roads: /path/to/roads.geojson   # or a Nav2 route graph, a LIF layout or an Open-RMF graph
    # map: /path/to/map.yaml          # the map that Nav2 drives by
    # inflation_radius_m: 0.7         # as in its global costmap
    # keepout: /path/to/keepout.yaml
    # chargers: [charger_1, charger_2]  # left out, every charger that appears is used

/**/gcha_charger:
  ros__parameters:
    drive: nav2                   # or module:Class
    navigate_action: navigate_to_pose
    pose_topic: amcl_pose
    station_docking: none         # or nav2 for DockRobot, or create3 for a TurtleBot 4
    coil: set_bool                # or module:Class
    coil_service: coil
    # coil_power_topic: coil_power  # the watts that the sensor takes; only this shows that a charge works
    # longest_leg_m: 20.0           # outdoors: less than half the width of Nav2's rolling costmap
    battery_topic: battery_state
    emergency_stop_topic: emergency_stop
    ready_by: measurement         # or operator, who calls battery_ready

# For a robot that speaks VDA 5050, planner.launch.py starts a node. Each such robot has a section under its name.
# /**/charger_2/gcha_vda5050:
#   ros__parameters:
#     broker: mqtts://broker.example:8883
#     manufacturer: acme
#     serial_number: "0007"
#     map_id: map
#     charge_action: chargeSensor

# With a broker, planner.launch.py starts this gateway too. The password comes from a file or GCHA_MQTT_PASSWORD.
/**/gcha_mqtt_gateway:
  ros__parameters:
    source: chirpstack            # or tts, zigbee2mqtt or custom
    # broker: mqtts://broker.example:8883
    # username: gcha
    # password_file: ~/.config/gcha/mqtt_password

# planner.launch.py console:=8765 starts this.
/**/gcha_console:
  ros__parameters:
    host: 127.0.0.1
    history_days: 90
    # tokens_file: ~/.config/gcha/tokens  # a line for each person: a name, a token, and read-only or nothing
    # webhook_form: auto                  # or json, slack, discord, ntfy or alertmanager; the address is GCHA_WEBHOOK
