# A site whose tariff is fixed. Homes are paid whatever it costs them to run at
# other times than they would choose. See docs/reference/incentives.md.
data_dir: ./data
mqtt: {listen: "127.0.0.1:1883", anonymous: true}
http: {listen: "127.0.0.1:8080"}
sites:
  - id: elm
    time_zone: Europe/Berlin
    slot_minutes: 15
    cron: "0 22 * * *"
    price_max: 0.34
    peak_cost: 0.50
    incentives:
      tariff: {"06:00": 0.28, "17:00": 0.34, "22:00": 0.22}
      variability_cost: 0.05 # per kWh by which the load departs from its mean
      discomfort_limit: 0.25 # delay cost that a household accepts in each plan
      cluster_size: 10
