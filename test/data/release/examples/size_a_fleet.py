import gcha_ros

scenario = gcha_ros.load("example", settings={"charger.speed_mps": 2})
plan = gcha_ros.plan(scenario)
print(f"{plan.fleet_size} chargers; none can do with fewer than {plan.lower_bound}")
print("holds for ever:", gcha_ros.verify(plan).ok)
summary = gcha_ros.simulate(plan, days=7, spares=1, fail=["charger_1@2"])
print("sensors depleted after a breakdown:", summary.depleted_sensors)
