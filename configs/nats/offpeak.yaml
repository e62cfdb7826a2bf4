# One of several daemons on a NATS cluster. See docs/reference/cluster.md.
data_dir: /var/lib/offpeak

mqtt:
  url: mqtt://10.0.0.1:1883,mqtt://10.0.0.2:1883,mqtt://10.0.0.3:1883
  username: offpeakd
  password_file: /etc/offpeak/daemon.password

cluster:
  name: north # each daemon has its own
  url: nats://10.0.0.1:4222,nats://10.0.0.2:4222,nats://10.0.0.3:4222
  password_file: /etc/offpeak/daemon.password
  issuer_file: /etc/offpeak/issuer.key

http: {listen: "127.0.0.1:8080"}

sites:
  - {id: elm, time_zone: Europe/Berlin, price_max: 0.30, peak_cost: 0.50}
