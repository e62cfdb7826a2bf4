package ocpp

// What a charger asks.
const (
	Authorize          Action[Empty, Authorization]   = "Authorize"
	BootNotification   Action[Boot, Booted]           = "BootNotification"
	DataTransfer       Action[Empty, Verdict]         = "DataTransfer"
	Heartbeat          Action[Empty, Clock]           = "Heartbeat"
	MeterValues        Action[Metering, Empty]        = "MeterValues"
	StartTransaction   Action[Start, Started]         = "StartTransaction"
	StatusNotification Action[ConnectorStatus, Empty] = "StatusNotification"
	StopTransaction    Action[Stop, Authorization]    = "StopTransaction"
)

// Notifications are the other calls of a charger that need only be acknowledged.
var Notifications = []Action[Empty, Empty]{
	"DiagnosticsStatusNotification", "FirmwareStatusNotification", "LogStatusNotification",
	"SecurityEventNotification", "SignedFirmwareStatusNotification",
}

// What a central system asks.
const (
	ChangeConfiguration    Action[Setting, Verdict]     = "ChangeConfiguration"
	ClearChargingProfile   Action[ProfileID, Verdict]   = "ClearChargingProfile"
	GetConfiguration       Action[Keys, Configuration]  = "GetConfiguration"
	RemoteStartTransaction Action[RemoteStart, Verdict] = "RemoteStartTransaction"
	SetChargingProfile     Action[SetProfile, Verdict]  = "SetChargingProfile"
	TriggerMessage         Action[Trigger, Verdict]     = "TriggerMessage"
)

// The statuses of a Verdict.
const (
	Accepted = "Accepted"
	Rejected = "Rejected"
)

// Statuses of a connector.
const (
	Available = "Available"
	Preparing = "Preparing"
	Charging  = "Charging"
	// SuspendedEV says that the car takes nothing, SuspendedEVSE that it is offered nothing.
	SuspendedEV   = "SuspendedEV"
	SuspendedEVSE = "SuspendedEVSE"
	Faulted       = "Faulted"
)

// NoError is the error code of a sound connector.
const NoError = "NoError"

// Empty is a payload with nothing in it that matters.
type Empty struct{}

// Verdict is an answer that has only a status.
type Verdict struct {
	Status Text `json:"status"`
}

// Accepted reports whether the status says so.
func (v Verdict) Accepted() bool { return v.Status.is(Accepted) }

// Authorization is the verdict on an id tag.
type Authorization struct {
	IDTagInfo Verdict `json:"idTagInfo"`
}

// Boot says what a charger is.
type Boot struct {
	Vendor   Text `json:"chargePointVendor"`
	Model    Text `json:"chargePointModel"`
	Firmware Text `json:"firmwareVersion,omitempty"`
}

// Clock sets a charger's clock.
type Clock struct {
	CurrentTime Text `json:"currentTime"`
}

// Booted answers a Boot.
type Booted struct {
	Verdict
	Clock
	HeartbeatSeconds int `json:"interval"`
}

// ConnectorStatus is news of one connector, or with 0 of the whole charger.
type ConnectorStatus struct {
	Connector Number `json:"connectorId"`
	Status    Text   `json:"status"`
	ErrorCode Text   `json:"errorCode"`
	Timestamp Text   `json:"timestamp,omitempty"`
}

// Start begins a transaction.
type Start struct {
	Connector Number `json:"connectorId"`
	IDTag     Text   `json:"idTag"`
	MeterWh   Number `json:"meterStart"`
	Timestamp Text   `json:"timestamp"`
}

// Started gives a transaction its id.
type Started struct {
	Authorization
	Transaction int `json:"transactionId"`
}

// Metering carries meter values. Transaction is zero if it names none.
type Metering struct {
	Connector   Number       `json:"connectorId"`
	Transaction Number       `json:"transactionId,omitempty"`
	Values      []MeterValue `json:"meterValue"`
}

// Stop ends a transaction.
type Stop struct {
	Transaction Number       `json:"transactionId"`
	MeterWh     Number       `json:"meterStop"`
	Timestamp   Text         `json:"timestamp"`
	Values      []MeterValue `json:"transactionData,omitempty"`
}

// RemoteStart asks a charger to begin a transaction.
type RemoteStart struct {
	Connector int    `json:"connectorId"`
	IDTag     string `json:"idTag"`
}

// Trigger asks a charger to send a message.
type Trigger struct {
	Message string `json:"requestedMessage"`
}
