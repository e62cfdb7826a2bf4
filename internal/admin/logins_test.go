package admin

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func read(t *testing.T, text string) ([]Login, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "meters.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadLogins(path, func(named string) (string, error) { return cmp.Or(named, "elm"), nil })
}

func TestGuardedLabelsReadBackAsTheyWere(t *testing.T) {
	logins := []Login{{Meter: Meter{"elm", "-h1"}, Secret: "0123456789;'-abcdef", Label: "-1 floor; +49 30 1234"}}
	var written bytes.Buffer
	if err := WriteLogins(&written, logins); err != nil {
		t.Fatal(err)
	}
	if again, err := read(t, written.String()); err != nil || !slices.Equal(again, logins) {
		t.Errorf("%q read back as %+v, %v", &written, again, err)
	}
}

func TestListsAsPeopleSaveThem(t *testing.T) {
	want := []Login{{Meter: Meter{"elm", "007"}}, {Meter: Meter{"oak", "h2"}}}
	for _, text := range []string{
		"meter,site\n007,elm\nh2,oak\n",
		"\ufeffPilot homes\r\n\r\nStreet;Meter ID;Site\r\nStra\u00dfe 1;007;\r\n;;\r\nRoad 2; h2 ;oak",
		"username\n007@elm\nh2@oak\n",
	} {
		if got, err := read(t, text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestFaultyListsNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"meter\nh1\nh1\n":                         "line 3: meter h1@elm is named twice",
		"meter,street\nh1,A\nh 2,B\n":             `line 3: meter "h 2": an id is`,
		"meter,street\nh1,A\n,B\n":                `line 3: meter "": an id is`,
		"meter,secret\nh1,hunter2\n":              "line 2: meter h1@elm: a secret needs at least 16",
		"meter,secret\nh1,=1+1+1+1+1+1+1+1+1+1\n": "formula",
		"meter,site\n":                            "no meter is listed",
		"h1\nh2\n":                                "no header names",
	} {
		if _, err := read(t, text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestMangledListsAreRefusedOrReadBackTheSame(t *testing.T) {
	const list = "site,meter,secret\nelm,h1,0123456789abcdefgh\nelm,h2,\"a secret, with a comma\"\noak,h3,\n"
	pieces := []string{",", ";", "\"", "\n", "\r", "@", "=", " ", "\x00", "\xff", "é", "meter", ""}
	random, accepted := rand.New(rand.NewPCG(7, 7)), 0
	for range 500 {
		from := random.IntN(len(list))
		text := list[:from] + pieces[random.IntN(len(pieces))] + list[min(len(list), from+random.IntN(3)):]
		logins, err := read(t, text)
		if err != nil {
			continue
		}
		accepted++
		var written bytes.Buffer
		if err := WriteLogins(&written, logins); err != nil {
			t.Fatal(err)
		}
		if again, err := read(t, written.String()); err != nil || !slices.Equal(again, logins) {
			t.Fatalf("%q gave %q, and read back as %q, %v", text, logins, again, err)
		}
	}
	if accepted == 0 {
		t.Error("nothing was accepted, so little was tested")
	}
}

func TestListsAsPeoplePasteThem(t *testing.T) {
	paste := func(text string) ([]Login, error) {
		return PastedLogins(text, func(string) (string, error) { return "elm", nil })
	}
	want := []Login{{Meter: Meter{"elm", "007"}, Label: "Miller, Elm St 4"}, {Meter: Meter{"elm", "h2"}}}
	for _, text := range []string{
		"007, Miller, Elm St 4\r\n\r\nh2\r\n",
		"007\tMiller,  Elm St 4\t\nh2@elm\t\t\n",
		"\"007\";\"Miller, Elm St 4\"\n;\nh2;",
		"\nName\tMeter ID\n\"Miller,\nElm St 4\"\t007\n\th2",
	} {
		if got, err := paste(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"h1\n\nh2 Miller":          `line 3: meter "h2 Miller": an id is`,
		"Homes\nMeter,Label\nh1,A": "line 2 looks like a header",
		"Home,Name\nh1,Smith":      "no column named meter",
	} {
		if _, err := paste(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}
