format: gcha-scenario/1
station: {x: 0.0, y: 0.0}
sink: {x: 5.0, y: 5.0}
origin: {latitude: 48.115, longitude: -1.679}
radio_range_m: 250.0
detour_factor: 1.2
roads:
- - [0.0, 0.0]
  - [0.0, 100.0]
  - [130.0, 100.0]
charger: {speed_mps: 2.0, battery_j: 90000.0, reserve_j: 1000.0, move_j_per_m: 4.0, power_w: 12.0, efficiency: 0.6, stop_overhead_s: 10.0, swap_s: 60.0}
sensor_defaults: {capacity_j: 10800.0, reserve_j: 540.0}
sensors:
- id: '007'
  x: 120.5
  y: 40.0
  consumption_w: 0.3
  energy_j: 7000.0
  consumption_max_w: 0.4
  priority: 2.0
  approach: {x: 119.0, y: 40.0, yaw: 1.5}
- {id: 'no', x: 30.0, y: 110.0, consumption_w: 0.1, capacity_j: 5000.0, reserve_j: 0.0, data_rate_bps: 8000.0, data_rate_max_bps: 9000.0}
