// A charger with its cars, on the ocpp-rpc client in strict mode. It keeps the time that it
// is told, and shares no code with Offpeak.
"use strict";
const { RPCClient, createRPCError } = require("ocpp-rpc");

const VOLTS = 230;
const MINUTE = 60_000;

class Charger {
  constructor(options, now) {
    Object.assign(this, { unit: "Current", maxPeriods: 24, amps: 16, ...options, now });
    this.connectors = new Map();
    this.queue = []; // transaction messages, which wait for a connection
    this.faults = [];
    this.profiles = 0;
    this.remoteStarts = 0;
  }

  get stamp() {
    return new Date(this.now).toISOString();
  }

  async connect(boot) {
    const client = new RPCClient({
      endpoint: this.endpoint, identity: this.identity, password: this.password || null,
      wsOpts: this.ca ? { ca: this.ca } : {}, protocols: ["ocpp1.6"], strictMode: true, reconnect: false,
    });
    client.on("strictValidationFailure", ({ method, error }) => this.faults.push(`${method}: ${error.message}`));
    client.on("badMessage", ({ error }) => this.faults.push(error.message));
    client.on("close", () => this.client === client && (this.client = null));
    client.handle("GetConfiguration", () => ({
      configurationKey: [
        { key: "ChargingScheduleAllowedChargingRateUnit", readonly: true, value: this.hidesUnit ? "" : this.unit },
        { key: "ChargingScheduleMaxPeriods", readonly: true, value: String(this.maxPeriods) },
      ],
    }));
    client.handle("SetChargingProfile", ({ params }) => ({ status: this.takeProfile(params) }));
    client.handle("ClearChargingProfile", ({ params }) => {
      for (const c of this.connectors.values()) if (c.profile?.chargingProfileId === params.id) c.profile = null;
      return { status: "Accepted" };
    });
    client.handle("RemoteStartTransaction", ({ params }) => {
      this.connector(params.connectorId).allowed = !this.dropsFirstStart;
      this.dropsFirstStart = false;
      this.remoteStarts++;
      return { status: "Accepted" };
    });
    client.handle(() => Promise.reject(createRPCError("NotImplemented")));
    await client.connect();
    this.client = client;
    if (boot) await client.call("BootNotification", { chargePointVendor: "Test", chargePointModel: "Wallbox" });
    for (const c of this.connectors.values()) c.told = null;
    await this.report();
  }

  connector(id) {
    if (!this.connectors.has(id)) this.connectors.set(id, { id, registerWh: 1_000_000 * id });
    return this.connectors.get(id);
  }

  takeProfile({ connectorId, csChargingProfiles: profile }) {
    const c = this.connector(connectorId);
    const { chargingRateUnit: unit, chargingSchedulePeriod: periods } = profile.chargingSchedule;
    if (profile.chargingProfilePurpose === "TxProfile" && (this.onlyDefault || profile.transactionId !== c.transaction?.id)) return "Rejected";
    if (this.onlyRelative && profile.chargingProfileKind !== "Relative") return "Rejected";
    if (this.hidesUnit && unit !== "W") return "Rejected";
    if (unit !== (this.unit === "Power" ? "W" : "A")) this.faults.push(`a profile in ${unit}`);
    if (periods.length > this.maxPeriods) this.faults.push(`${periods.length} periods`);
    periods.forEach((period, i) => {
      const amps = ampsOf(period, unit);
      if (amps > 0 && amps < 6) this.faults.push(`a limit of ${amps} A`);
      if (i ? period.startPeriod <= periods[i - 1].startPeriod : period.startPeriod !== 0) this.faults.push("periods out of order");
    });
    if (this.firstPeriodOnly) periods.length = 1;
    c.profile = profile;
    this.profiles++;
    return "Accepted";
  }

  offeredAmps(c) {
    const schedule = c.profile?.chargingSchedule;
    if (!schedule || this.ignores || this.now >= Date.parse(c.profile.validTo)) return this.amps;
    const seconds = (this.now - (schedule.startSchedule ? Date.parse(schedule.startSchedule) : c.transaction.began)) / 1000;
    if (seconds < 0 || seconds >= schedule.duration) return this.amps;
    const amps = Math.min(this.amps, ampsOf(schedule.chargingSchedulePeriod.findLast((p) => p.startPeriod <= seconds), schedule.chargingRateUnit));
    return this.roundsDown ? [0, 6, 8, 10, 13, 16].findLast((step) => step <= amps) : amps;
  }

  plug(id, { wantsKWh, phases }) {
    Object.assign(this.connector(id), { car: { wantsKWh, phases, drawnKWh: 0, starts: 0, amps: 0, hourlyKWh: {} }, allowed: !this.needsRemoteStart });
    return this.report();
  }

  unplug(id) {
    const c = this.connector(id);
    const transaction = c.transaction;
    const stop = { meterStop: Math.round(c.registerWh), timestamp: this.stamp };
    this.queue.push((client) => client.call("StopTransaction", { transactionId: transaction.id, ...stop }));
    Object.assign(c, { left: c.car, car: null, transaction: null });
    if (c.profile?.chargingProfilePurpose === "TxProfile") c.profile = null;
    return this.report();
  }

  start(c) {
    const transaction = (c.transaction = { began: this.now });
    const start = { connectorId: c.id, idTag: "free", meterStart: Math.round(c.registerWh), timestamp: this.stamp };
    this.queue.push(async (client) => (transaction.id = (await client.call("StartTransaction", start)).transactionId));
  }

  // advance charges minute by minute, and then queues meter values.
  async advance(to) {
    const charging = [...this.connectors.values()].filter((c) => c.transaction);
    for (; this.now < to; this.now += MINUTE) {
      for (const c of charging) {
        const car = c.car;
        const amps = car.drawnKWh < car.wantsKWh ? this.offeredAmps(c) : 0;
        const kwh = Math.min((amps * VOLTS * car.phases) / MINUTE, Math.max(0, car.wantsKWh - car.drawnKWh));
        const hour = this.stamp.slice(11, 13);
        if (amps && !car.amps) car.starts++;
        Object.assign(car, { amps, drawnKWh: car.drawnKWh + kwh });
        car.hourlyKWh[hour] = (car.hourlyKWh[hour] ?? 0) + kwh;
        c.registerWh += 1000 * kwh;
      }
    }
    for (const { id, transaction, car, registerWh } of charging) {
      const meterValue = [{
        timestamp: this.stamp,
        sampledValue: [
          { value: registerWh.toFixed(0) },
          { value: (car.amps * VOLTS * car.phases).toFixed(0), measurand: "Power.Active.Import", unit: "W" },
          ...(this.hidesCurrent ? [] : [{ value: car.amps.toFixed(1), measurand: "Current.Import", phase: "L1", unit: "A" }]),
        ],
      }];
      this.queue.push((client) => client.call("MeterValues", { connectorId: id, transactionId: transaction.id, meterValue }));
    }
  }

  statusOf(c) {
    if (!c.car) return "Available";
    if (!c.transaction) return "Preparing";
    if (c.car.drawnKWh >= c.car.wantsKWh) return "SuspendedEV";
    return c.car.amps ? "Charging" : "SuspendedEVSE";
  }

  // report sends the statuses first, so that they overtake what was queued offline.
  async report() {
    for (const c of this.connectors.values()) if (c.car && c.allowed && !c.transaction) this.start(c);
    const client = this.client;
    try {
      for (const c of client ? this.connectors.values() : []) {
        const status = this.statusOf(c);
        if (status !== c.told) await client.call("StatusNotification", { connectorId: c.id, errorCode: "NoError", status });
        c.told = status;
      }
      for (; client && this.queue.length; this.queue.shift()) {
        await this.queue[0](client);
        if (this.repeats) await this.queue[0](client); // as if the answer had been lost
      }
    } catch (error) {
      if (error.rpcErrorCode) this.faults.push(error.message);
      else this.client = null;
    }
  }

  async disconnect() {
    await this.client?.close({ force: true });
    this.client = null;
  }

  state() {
    const cars = Object.fromEntries([...this.connectors.values()].map((c) => [c.id, c.car ?? c.left]));
    return { connected: Boolean(this.client), cars, faults: this.faults, profiles: this.profiles, remoteStarts: this.remoteStarts };
  }
}

function ampsOf({ limit, numberPhases = 3 }, unit) {
  return unit === "W" ? limit / VOLTS / numberPhases : limit;
}

// Each line of input is a command, and is answered by a line with every charger's state.
async function main() {
  const chargers = new Map();
  for await (const line of require("node:readline").createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    const now = Date.parse(command.now);
    if (command.options) chargers.set(command.charger, new Charger(command.options, now));
    const charger = chargers.get(command.charger);
    const error = await {
      connect: () => charger.connect(Boolean(command.options)),
      disconnect: () => charger.disconnect(),
      plug: () => charger.plug(command.connector, command.car),
      unplug: () => charger.unplug(command.connector),
      advance: () => Promise.all([...chargers.values()].map((c) => c.advance(now))),
      report: () => Promise.all([...chargers.values()].map((c) => c.report())),
    }[command.do]().then(() => "", (error) => error.message);
    console.log(JSON.stringify({ error, chargers: Object.fromEntries([...chargers].map(([name, c]) => [name, c.state()])) }));
  }
  process.exit();
}

main();
