# One site for each kind of market. Their keys can also be combined in one site.
# Times of day are on the site's clock; a value holds until the next.
data_dir: ./data
mqtt: {listen: "127.0.0.1:1883", anonymous: true}
http: {listen: "127.0.0.1:8080"}
sites:
  # Household limits: docs/reference/markets.md#household-limits
  - id: limits
    time_zone: Europe/Lisbon
    price_max: 0.30
    peak_cost: 0.50
    delay_cost: 0.002
    contracted_kw: 6.9
    household_load_kw: {"07:00": 0.5, "18:00": 1.5, "23:00": 0.3}
    households:
      - {id: villa, contracted_kw: 13.8}

  # A regulated time-of-use tariff: docs/reference/markets.md#regulated-time-of-use
  - id: regulated
    time_zone: Europe/Lisbon
    price_min: 0.12
    price_max: 0.36
    peak_cost: 0.50
    delay_cost: 0.002
    average_price: 0.24
    tariff_periods:
      - ["00:00", "03:00"]
      - ["03:00", "07:00"]
      - ["07:00", "11:00"]
      - ["11:00", "17:00"]
      - ["17:00", "21:00"]
      - ["21:00", "24:00"]

  # A competitor: docs/reference/markets.md#a-competitor
  - id: contested
    time_zone: Europe/Berlin
    price_max: 0.30
    peak_cost: 2
    delay_cost: 0.002
    competitor_price: 0.30

  # Uncertain prices and load: docs/reference/markets.md#uncertainty
  - id: uncertain
    time_zone: Europe/Berlin
    price_max: 0.30
    peak_cost: 0.50
    delay_cost: 0.002
    competitor_price: 0.27
    competitor_rise: 0.03
    competitor_rise_slots: 16
    scenarios:
      - {id: cold-evening, extra_load_kw: {"17:00": 30, "22:00": 0}}
      - {id: cloudy-noon, solar_share: 0.2}
