# The smallest configuration, for trying Offpeak on one machine: any program on
# it may act as any meter, and the dashboard opens without a login.
data_dir: ./data
mqtt:
  listen: 127.0.0.1:1883
  anonymous: true
http:
  listen: 127.0.0.1:8080
sites:
  - id: elm
    time_zone: Europe/Berlin
    price_max: 0.30
    peak_cost: 0.50
