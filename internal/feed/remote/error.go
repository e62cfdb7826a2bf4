package remote

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// A Kind says what a failure means for the next try.
type Kind int

// The kinds of failure.
const (
	Refused     Kind = iota // asking again at once would not help
	Unpublished             // the server works, but has nothing for that time
	Unanswered              // the connection failed, or took too long
	Unavailable             // the server has trouble that may pass
	Throttled               // the server wants fewer requests
)

// An Error says why a page did not arrive.
type Error struct {
	Kind Kind
	// RetryAfter is how long the server wants to be left alone, if it says so.
	RetryAfter time.Duration
	status     int
	text       string
}

func (e *Error) Error() string { return e.text }

// Is reports whether err is a failure of the given kind.
func Is(err error, kind Kind) bool {
	failure, ok := errors.AsType[*Error](err)
	return ok && failure.Kind == kind
}

func unanswered(err error) *Error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // without the address
	}
	return &Error{Kind: Unanswered, text: err.Error()}
}

// judge returns nil for an answer that holds a document.
func (r Request) judge(response *http.Response, body []byte) *Error {
	status := response.StatusCode
	failure := &Error{status: status, text: strings.TrimSpace(fmt.Sprintf("the server answered %d %s", status, http.StatusText(status)))}
	if status == http.StatusOK && !bytes.Contains(body, []byte("Acknowledgement_MarketDocument")) {
		return r.judgeContent(body)
	}
	why := reason(body)
	switch {
	case status == http.StatusTooManyRequests:
		failure.Kind = Throttled
	case status == http.StatusRequestTimeout, status >= http.StatusInternalServerError:
		failure.Kind = Unavailable
	case status == http.StatusNoContent, status == http.StatusNotFound, strings.Contains(why, "No matching data found"):
		failure.Kind = Unpublished
	}
	failure.RetryAfter = retryAfter(response.Header, why)
	if why != "" {
		failure.text += ": " + r.quote(why)
	}
	return failure
}

var (
	dayAheadContract = regexp.MustCompile(`contract_MarketAgreement\.type>\s*A01`)
	intradayContract = regexp.MustCompile(`contract_MarketAgreement\.type>\s*A07`)
)

func (r Request) judgeContent(body []byte) *Error {
	if len(body) <= longestEnvelope && !holdsValues.Match(body) {
		if failure := r.judgeEnvelope(body); failure != nil {
			return failure
		}
	}
	switch {
	case len(body) > maxBytes:
		return &Error{text: fmt.Sprintf("the answer is larger than %d MiB", maxBytes>>20)}
	case intradayContract.Match(body) && !dayAheadContract.Match(body) && !strings.Contains(r.Address, "=A07"):
		return &Error{Kind: Unpublished, text: "ENTSO-E has intraday prices only"}
	}
	return nil
}

// longestEnvelope is the most that an answer without records takes, in bytes.
const longestEnvelope = 600

var (
	emptyList = regexp.MustCompile(`\[\s*\]`)
	// holdsValues matches a JSON list with a figure or a time in it, or a key that is a time.
	holdsValues = regexp.MustCompile(`\[([^\]]*[:,])?\s*"?-?\d|"\d[^"]*"\s*:`)
)

// judgeEnvelope returns nil unless a short answer is blank, or JSON that says why it has no records.
func (r Request) judgeEnvelope(body []byte) *Error {
	text, stated := string(bytes.TrimSpace(body)), statementIn(body)
	switch {
	case stated.Error != "":
		return &Error{text: "the answer is an error: " + r.quote(stated.Error)}
	case stated.Message != "":
		return &Error{Kind: Unpublished, text: "the answer holds no records: " + r.quote(stated.Message)}
	case text == "", text == "{}", text == "null", json.Valid(body) && emptyList.Match(body):
		return &Error{Kind: Unpublished, text: "the answer holds no records"}
	}
	return nil
}

var markupReason = regexp.MustCompile(`(?is)<(?:\w+:)?(?:text|message|title)>(.*?)</`)

// A statement is what a JSON answer says in words.
type statement struct{ Detail, Message, Error, Title string }

func statementIn(body []byte) (stated statement) {
	_ = json.Unmarshal(body, &stated) // any other body states nothing
	return stated
}

// reason returns what an error's body says, be it JSON, XML, a web page or plain text.
func reason(body []byte) string {
	if found := markupReason.FindSubmatch(body); found != nil {
		return html.UnescapeString(string(found[1]))
	}
	if bytes.HasPrefix(bytes.TrimSpace(body), []byte("<")) || !utf8.Valid(body) {
		return ""
	}
	stated := statementIn(body)
	return strings.TrimSpace(cmp.Or(stated.Detail, stated.Message, stated.Error, stated.Title, string(body)))
}

// quote makes a server's words fit for a log or a terminal.
func (r Request) quote(text string) string {
	const mostRunes = 300
	text = r.Scrub(text) // before it is cut, since half a secret would not be recognized
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	return fmt.Sprintf("%.*s", mostRunes, strings.Join(words, " "))
}

// statedWait is how Energinet's 429 words it.
var statedWait = regexp.MustCompile(`(?i)try again in (\d+) seconds`)

// retryAfter reads seconds or a date from the header, or else seconds from the
// reason. A date is set against the server's own clock.
func retryAfter(header http.Header, reason string) time.Duration {
	const longest = 6 * time.Hour // so that a wrong header cannot silence a feed for days
	text := header.Get("Retry-After")
	if found := statedWait.FindStringSubmatch(reason); found != nil && text == "" {
		text = found[1]
	}
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, longest.Seconds()) * float64(time.Second))
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(max(0, until.Sub(now)), longest)
}
