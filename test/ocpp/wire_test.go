package ocpp

import (
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"offpeak/daemon"
)

func dialRaw(t *testing.T, url string) *websocket.Conn {
	socket, response, err := websocket.DefaultDialer.Dial(url, nil)
	must(t, err)
	response.Body.Close()
	t.Cleanup(func() { socket.Close() })
	must(t, socket.SetReadDeadline(time.Now().Add(2*time.Minute)))
	return socket
}

// await skips frames until one holds the text.
func await(t *testing.T, socket *websocket.Conn, text string) string {
	t.Helper()
	for {
		_, frame, err := socket.ReadMessage()
		must(t, err)
		if strings.Contains(string(frame), text) {
			return string(frame)
		}
	}
}

func TestFramesThatNoSchemaAllows(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, func(*daemon.Config) {})
	socket := dialRaw(t, siteURL(d)+"/h1")
	for _, c := range []struct{ frame, want string }{
		{`not JSON`, ""},
		{`[3,"never asked",{}]`, ""},
		{`[9,"x"]`, ""},
		{`[2,"x","Heartbeat"]`, `[3,"x",{"currentTime":"2026-01-05T18:02:00Z"}]`},
		{`[2,"x","BootNotification",{"chargePointModel":"A model of more than twenty characters","firmwareVersion":5.1}]`, `"Accepted"`},
		{"[2,\"x\",\"Authorize\",{\"idTag\":\"\x01\xff\"}]", `"Accepted"`},
		{`[2,"x","StartTransaction",{"connectorId":"1","idTag":"","meterStart":1000.5,"timestamp":"2026-01-05T18:00:00"}]`, `"transactionId"`},
		{`[2,"x","MeterValues",{"connectorId":1,"transactionId":-1,"meterValue":[{"timestamp":"1970-01-01T00:01:00Z","sampledValue":[
			{"value":1200.5},{"value":"","measurand":"Power.Active.Import"},{"value":"50","measurand":"Frequency","unit":"Hertz"},{"value":"1","measurand":"Mood"}]}]}]`, `[3,"x",{}]`},
		{`[2,"x","StopTransaction",{"transactionId":-1,"meterStop":"1500.5","timestamp":"2026-01-05 18:02:00+0000","reason":"Bored"}]`, `"Accepted"`},
		{`[2,"x","StopTransaction",{"transactionId":77,"meterStop":9000}]`, `"Accepted"`},
		{`[2,"x","MeterValues",{"connectorId":1,"meterValue":"none"}]`, `"FormationViolation","meterValue has the wrong type"`},
		{`[2,"x","StatusNotification",{"connectorId":1e12}]`, `"PropertyConstraintViolation"`},
		{`[2,"x","Dance",{}]`, `"NotImplemented"`},
	} {
		must(t, socket.WriteMessage(websocket.TextMessage, []byte(c.frame)))
		if c.want == "" {
			continue
		}
		if answer := await(t, socket, `,"x",`); !strings.Contains(answer, c.want) {
			t.Errorf("%s got %s", c.frame, answer)
		}
	}
	home, err := d.Charging("elm", "h1")
	must(t, err)
	if len(home.Sessions) != 1 || home.Sessions[0].Open() || home.Sessions[0].DrawnKWh() != 0.5 {
		t.Errorf("got %+v", home.Sessions)
	}
}

func TestAChargerThatNeverBootsIsAskedToAndReplacesItsOldConnection(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, func(*daemon.Config) {})
	old := dialRaw(t, siteURL(d)+"/h1")
	id, _, _ := strings.Cut(strings.TrimPrefix(await(t, old, "GetConfiguration"), "[2,"), ",")
	must(t, old.WriteMessage(websocket.TextMessage, []byte("[3,"+id+",{}]")))
	await(t, old, `"ChangeConfiguration",{"key":"MeterValueSampleInterval","value":"60"}`) // which it leaves unanswered
	await(t, old, `"TriggerMessage",{"requestedMessage":"BootNotification"}`)

	fresh := dialRaw(t, siteURL(d)+"/h1")
	must(t, fresh.WriteMessage(websocket.TextMessage, []byte(`[2,"x","Heartbeat",{}]`)))
	await(t, fresh, "currentTime")
	var err error
	for err == nil {
		_, _, err = old.ReadMessage()
	}
	if !websocket.IsCloseError(err, websocket.CloseAbnormalClosure) {
		t.Errorf("the old connection ended with %v", err)
	}
}
