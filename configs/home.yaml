# A gateway in the house, for `offpeak home`. docs/reference/gateway.md has every key.
offpeak:
  url: mqtts://offpeak.example
  username: h1@elm
  password_file: home.secret # the secret from `offpeak meter add`

# The broker that the devices and Home Assistant use.
home:
  url: mqtt://127.0.0.1:1883

time_zone: Europe/Berlin

meter: {preset: shelly, topic: shellypro3em-0cb815fc0000}

devices:
  - id: boiler
    preset: tasmota
    topic: boiler
    power_kw: 2.2
    energy_kwh: 6.5
    ready_by: "06:00"

  # The energy and the time stand in for a plan that evcc does not have.
  - id: car
    preset: evcc
    energy_kwh: 20
    ready_by: "07:00"
