# Offpeak's configuration. `offpeak config check` checks it, and
# docs/reference/configuration.md has every key. Relative paths start at this file.

data_dir: {{printf "%q" .DataDir}}

mqtt:
  # The embedded broker. Set tls before you open it to the network.
  listen: "127.0.0.1:1883"
  # Unless this is true, a meter needs a login from `offpeak meter add`.
  anonymous: {{.Anonymous}}

http:
  # The dashboard, the API, /healthz, /readyz and /metrics.
  listen: "127.0.0.1:8080"

sites:
  - id: {{printf "%q" .ID}}
    # The zone of the homes. Days, bills and deadlines such as "07:00" follow it.
    time_zone: {{printf "%q" .TimeZone}}
    slot_minutes: 15
    # When tomorrow is planned, in the site's zone.
    cron: "0 22 * * *"
    currency: {{printf "%q" .Currency}}
    # The highest price per kWh. Make it today's flat tariff, and no household loses.
    price_max: {{.PriceMax}}
    # What each kW of a plan's peak costs you. `offpeak frontier` helps to choose it.
    peak_cost: {{.PeakCost}}
    # Whether that is paid for each day or each month, and a load to keep under (0 for none); see docs/reference/peaks.md.
    peak_period: {{or .PeakPeriod "day"}}
    feeder_limit_kw: {{.FeederLimitKW}}
    # A file of earlier charging sessions to learn from; see docs/reference/planning-cycle.md.
    # charging_log: {path: sessions.csv}
    # What you pay per kWh: a named source, a url, a file or a folder; see docs/reference/feeds.md.
    # Left out, it is zero.
    # spot: {source: energy-charts, zone: DE-LU}
