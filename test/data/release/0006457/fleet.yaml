# The one file of a real fleet. Copy it, edit it, and give it to planner.launch.py and to each robot's
# charger.launch.py as params_file. `ros2 param describe` explains these parameters and all the others.

/**:
  ros__parameters:
    frame_id: map
    # origin: [48.1147, -1.6794]  # latitude and longitude of the map's (0, 0), if sensors are given in degrees
    # scenario: sensors.csv       # published as the topology; leave it out if a gateway does that
    # station: [0.0, 0.0]         # in the map frame: for that file, and for a robot that restarts in the field
    # sensor_defaults: {capacity_j: 10800.0, reserve_j: 540.0}
    charger:
      speed_mps: 5.0              # what the robot averages, not its top speed
      battery_j: 108000.0
      reserve_j: 10800.0          # a robot turns for home if it would get there with less than half of this
      move_j_per_m: 5.0
      power_w: 10.0               # drawn from its battery while it charges
      efficiency: 0.5
      stop_overhead_s: 0.0        # docking before each charge
      swap_s: 0.0                 # at the station after each trip, until its battery is full again

/**/gcha_planner:
  ros__parameters:
    state_file: ~/.ros/gcha_state.json  # one for each planner
    consumption_margin: 0.1
    speed_margin: 0.2
    detour_factor: 1.0            # about 1.3 among buildings, unless there are roads
    # roads: /path/to/roads.geojson
    # chargers: [charger_1, charger_2]  # left out, every charger that appears is used

/**/gcha_charger:
  ros__parameters:
    drive: nav2                   # or module:Class
    navigate_action: navigate_to_pose
    pose_topic: amcl_pose
    coil: set_bool                # or module:Class
    coil_service: coil
    battery_topic: battery_state
    emergency_stop_topic: emergency_stop
    ready_by: measurement         # or operator, who calls battery_ready
