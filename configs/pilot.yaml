# A field pilot with two sites. It runs as it is, on loopback; the lines that are
# commented out open it to real homes. docs/reference/configuration.md has every key.

data_dir: /var/lib/offpeak
retention_days: 400 # a year's bills, and some time to dispute them

mqtt:
  # Meters log in with what `offpeak meter add` prints.
  listen: "127.0.0.1:1883"
  # listen: "0.0.0.0:8883"
  # tls: {cert_file: tls/fullchain.pem, key_file: tls/key.pem}

http:
  # The operator logs in with the token in data_dir/operator.token.
  listen: "127.0.0.1:8080"
  # listen: "0.0.0.0:8443"
  # tls: {cert_file: tls/fullchain.pem, key_file: tls/key.pem}
  # Where households' invitations link to, and the reverse proxy in front, if there is one.
  # public_url: "https://offpeak.example.org"
  # trusted_proxies: "127.0.0.1"

log: {level: info, format: json}

alerts:
  # webhook_file: webhook.url # holds the URL that is told of faults
  silent_after: 24h

solver:
  parallel: 2 # sites solved at once
  memory_limit_mib: 4096 # for each; past it, the best plan so far goes out

sites:
  - &elm
    id: elm
    time_zone: Europe/Berlin
    slot_minutes: 15
    cron: "0 22 * * *" # after the day-ahead auction, and after most cars are home
    currency: EUR
    price_max: 0.30 # today's flat tariff, so that no household loses
    price_min: 0.10
    peak_cost: 0.50 # per kW of a plan's peak
    delay_cost: 0.001 # per kWh and hour, for requests that state none
    time_limit: 2m
    # Downloaded price files go into this folder, as they are.
    spot: {path: /var/lib/offpeak/spot}
    # With no base_load, it is forecast from the meters' readings.

  - <<: *elm # the same terms, but for what follows
    id: oak
    peak_cost: 0.80
    # A steady 40 kW from shops that share the feeder but not the tariff.
    other_load: {value: 40}
