# Pro 3EM, in either profile. Events are on by default, and status topics are not.
- preset: shelly
  read:
    - {as: import, topic: "{topic}/events/rpc", path: "params.emdata:0.total_act", unit: Wh}
    - {as: export, topic: "{topic}/events/rpc", path: "params.emdata:0.total_act_ret", unit: Wh}
    - {as: import, topic: "{topic}/status/emdata:0", path: total_act, unit: Wh}
    - {as: export, topic: "{topic}/status/emdata:0", path: total_act_ret, unit: Wh}
    - {as: import, part: a, topic: "{topic}/events/rpc", path: "params.em1data:0.total_act_energy", unit: Wh}
    - {as: import, part: b, topic: "{topic}/events/rpc", path: "params.em1data:1.total_act_energy", unit: Wh}
    - {as: import, part: c, topic: "{topic}/events/rpc", path: "params.em1data:2.total_act_energy", unit: Wh}
    - {as: export, part: a, topic: "{topic}/events/rpc", path: "params.em1data:0.total_act_ret_energy", unit: Wh}
    - {as: export, part: b, topic: "{topic}/events/rpc", path: "params.em1data:1.total_act_ret_energy", unit: Wh}
    - {as: export, part: c, topic: "{topic}/events/rpc", path: "params.em1data:2.total_act_ret_energy", unit: Wh}

- preset: tasmota
  read:
    - {as: import, topic: "tele/{topic}/SENSOR", path: ENERGY.Total, unit: kWh}

- preset: dsmr-reader
  topic: dsmr/raw
  read:
    - {as: import, topic: "{topic}", format: p1, path: "1-0:1.8.0"}
    - {as: export, topic: "{topic}", format: p1, path: "1-0:2.8.0"}

# Classic and flat JSON, on the topic itself or on /list1 to /list4, and raw mode.
- preset: ams-reader
  read:
    - {as: import, topic: "{topic}/#", path: data.tPI, unit: kWh}
    - {as: export, topic: "{topic}/#", path: data.tPO, unit: kWh}
    - {as: import_power, topic: "{topic}/#", path: data.P, unit: W}
    - {as: export_power, topic: "{topic}/#", path: data.PO, unit: W}
    - {as: import, topic: "{topic}/#", path: tPI, unit: kWh}
    - {as: export, topic: "{topic}/#", path: tPO, unit: kWh}
    - {as: import_power, topic: "{topic}/#", path: P, unit: W}
    - {as: export_power, topic: "{topic}/#", path: PO, unit: W}
    - {as: import, topic: "{topic}/meter/import/active/accumulated", unit: kWh}
    - {as: export, topic: "{topic}/meter/export/active/accumulated", unit: kWh}
    - {as: import_power, topic: "{topic}/meter/import/active", unit: W}
    - {as: export_power, topic: "{topic}/meter/export/active", unit: W}
