package remote

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestPlaceholders(t *testing.T) {
	from := time.Date(2026, 1, 31, 0, 0, 0, 0, time.FixedZone("CET", 3600))
	got := Template("{date} {yyyy}/{mm}/{dd} {start} {start_local} {end_local} {end_compact} {start_s} {end_ms}").Fill(from, from, from.Add(time.Hour).UTC())
	want := "2026-01-31 2026/01/31 2026-01-30T23:00:00Z 2026-01-31T00:00 2026-01-31T01:00 202601310000 1769814000 1769817600000"
	if got != strings.ReplaceAll(want, " ", "%20") {
		t.Errorf("got %s", got)
	}
}

func TestFailuresHaveAKindAndAReason(t *testing.T) {
	const key = "k3y0fNobodyElse12345"
	for _, c := range []struct {
		status int
		body   string
		kind   Kind
		want   string
	}{
		{200, "<Acknowledgement_MarketDocument><Reason><text>No matching data found</text>", Unpublished, "No matching data found"},
		{200, "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>", Unpublished, "intraday prices only"},
		{200, `{"object": "list", "data": [], "areas": ["AT"]}`, Unpublished, "no records"},
		{200, `{"multiAreaEntries": [], "areaStates": [{"state": "Final", "areas": ["SE3"]}], "exchangeRate": 1}`, Unpublished, "no records"},
		{200, `{"message": "Not out before 13:00"}`, Unpublished, "no records: Not out before 13:00"},
		{200, `{"error": "` + key + ` has expired", "data": []}`, Refused, "an error: *** has expired"},
		{400, "<Reason><text>Start &gt; end</text></Reason>", Refused, "400 Bad Request: Start > end"},
		{403, `{"message": "Bearer hush-hush or ` + key + `"}`, Refused, "403 Forbidden: *** *** or ***"},
		{503, "<html><title>Down\n\x1bfor now</title>", Unavailable, ": Down for now"},
		{500, strings.Repeat("x", 290) + key, Unavailable, "x***"},
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}))
		request := Request{Address: server.URL + "/" + key + "/prices", Headers: map[string]string{"Authorization": "Bearer hush-hush"}}
		_, err := request.Get(t.Context())
		server.Close()
		if !Is(err, c.kind) || !strings.HasSuffix(err.Error(), c.want) || strings.Contains(Redact(request.Address), key) {
			t.Errorf("%d %.40s gave %v", c.status, c.body, err)
		}
	}
}

func TestAShortAnswerWithValuesIsADocument(t *testing.T) {
	for _, body := range []string{
		`{"message": "OK", "errors": [], "data": [{"start": "2026-01-06", "kW": 4}]}`,
		`{"message": "OK", "errors": [], "kW": {"2026-01-06": 4, "2026-01-07": 5}}`,
		`{"error": "none", "errors": [], "time": ["2026-01-06", "2026-01-07"], "kW": ["4", "5"]}`,
	} {
		if failure := (Request{}).judgeContent([]byte(body)); failure != nil {
			t.Errorf("%s gave %v", body, failure)
		}
	}
}

func TestAnAnswerThatBreaksOffIsNotUsed(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "1000")
		_, _ = io.WriteString(w, "start,EUR/MWh\n2026-01-01 00:00,1")
	}))
	defer server.Close()
	if body, err := (Request{Address: server.URL}).Get(t.Context()); body != nil || !Is(err, Unanswered) {
		t.Errorf("got %q, %v", body, err)
	}
}
