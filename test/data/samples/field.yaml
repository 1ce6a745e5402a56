format: gcha-scenario/1
sensors:
  - {id: 007, x: 120.5, y: 840, consumption_w: 3.1e-2}
  - {id: no, x: 300, y: 610.25, consumption_w: 0.12}
  - {id: Café 3, x: -45, y: 1200, consumption_w: 0.5}
