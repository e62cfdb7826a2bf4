# An event tells only of a change, so each command also asks for the status.
- preset: shelly
  channel: "0"
  read:
    - {as: online, topic: "{topic}/online"}
    - {as: state, topic: "{topic}/events/rpc", path: "params.switch:{channel}.output"}
    - {as: energy, topic: "{topic}/events/rpc", path: "params.switch:{channel}.aenergy.total", unit: Wh}
    - {as: state, topic: "{topic}/status/switch:{channel}", path: output}
    - {as: energy, topic: "{topic}/status/switch:{channel}", path: aenergy.total, unit: Wh}
    - {as: state, topic: "{topic}/offpeak{channel}/rpc", path: result.output}
    - {as: energy, topic: "{topic}/offpeak{channel}/rpc", path: result.aenergy.total, unit: Wh}
  send:
    - {to: on, topic: "{topic}/rpc", payload: '{"id":1,"src":"{topic}/offpeak{channel}","method":"Switch.Set","params":{"id":{channel},"on":true,"toggle_after":{seconds}}}'}
    - {to: on, topic: "{topic}/rpc", payload: '{"id":2,"src":"{topic}/offpeak{channel}","method":"Switch.GetStatus","params":{"id":{channel}}}'}
    - {to: off, topic: "{topic}/rpc", payload: '{"id":1,"src":"{topic}/offpeak{channel}","method":"Switch.Set","params":{"id":{channel},"on":false}}'}
    - {to: off, topic: "{topic}/rpc", payload: '{"id":2,"src":"{topic}/offpeak{channel}","method":"Switch.GetStatus","params":{"id":{channel}}}'}

# PulseTime is seconds plus 100. It is a setting, so it is cleared for the relay's own button.
- preset: tasmota
  read:
    - {as: online, topic: "tele/{topic}/LWT"}
    - {as: state, topic: "stat/{topic}/POWER{channel}"}
    - {as: state, topic: "stat/{topic}/RESULT", path: "POWER{channel}"}
    - {as: state, topic: "tele/{topic}/STATE", path: "POWER{channel}"}
    - {as: energy, topic: "tele/{topic}/SENSOR", path: ENERGY.Total, unit: kWh}
  send:
    - {to: on, topic: "cmnd/{topic}/PulseTime{channel}", payload: "{seconds+100}"}
    - {to: on, topic: "cmnd/{topic}/POWER{channel}", payload: "ON"}
    - {to: off, topic: "cmnd/{topic}/POWER{channel}", payload: "OFF"}
    - {to: off, topic: "cmnd/{topic}/PulseTime{channel}", payload: "0"}

# Some plugs do not switch on for a message with on_time, and some never switch off after it.
- preset: zigbee2mqtt
  read:
    - {as: online, topic: "{topic}/availability", path: state}
    - {as: state, topic: "{topic}", path: state}
    - {as: energy, topic: "{topic}", path: energy, unit: kWh}
  send:
    - {to: on, topic: "{topic}/set", payload: '{"state":"ON"}'}
    - {to: on, topic: "{topic}/set", payload: '{"state":"ON","on_time":{seconds}}'}
    - {to: off, topic: "{topic}/set", payload: '{"state":"OFF"}'}
    - {to: release, topic: "{topic}/set", payload: '{"state":"OFF"}'}

- preset: evcc
  topic: evcc
  channel: "1"
  read:
    - {as: online, topic: "{topic}/status"}
    - {as: connected, topic: "{topic}/loadpoints/{channel}/connected"}
    - {as: state, topic: "{topic}/loadpoints/{channel}/mode"}
    - {as: energy, topic: "{topic}/loadpoints/{channel}/chargedEnergy", unit: Wh}
    - {as: phases, topic: "{topic}/loadpoints/{channel}/phasesActive"}
    - {as: min_current, topic: "{topic}/loadpoints/{channel}/minCurrent", unit: A}
    - {as: max_current, topic: "{topic}/loadpoints/{channel}/maxCurrent", unit: A}
    - {as: plan_energy, topic: "{topic}/loadpoints/{channel}/planEnergy", unit: kWh}
    - {as: plan_time, part: effective, topic: "{topic}/loadpoints/{channel}/effectivePlanTime"}
    - {as: plan_time, topic: "{topic}/loadpoints/{channel}/planTime"}
    - {as: missing_energy, topic: "{topic}/loadpoints/{channel}/chargeRemainingEnergy", unit: Wh}
  send:
    - {to: on, topic: "{topic}/loadpoints/{channel}/maxCurrent/set", payload: "{amps}"}
    - {to: on, topic: "{topic}/loadpoints/{channel}/mode/set", payload: now}
    - {to: off, topic: "{topic}/loadpoints/{channel}/mode/set", payload: "off"}
    - {to: release, topic: "{topic}/loadpoints/{channel}/mode/set", payload: "{state}"}
    - {to: release, topic: "{topic}/loadpoints/{channel}/maxCurrent/set", payload: "{amps}"}
