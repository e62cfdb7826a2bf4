package secretfile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestRead(t *testing.T) {
	for content, want := range map[string]string{
		"pw": "pw", "\ufeffpw\r\n\r\n": "pw", "\xff\xfep\x00w\x00\r\x00\n\x00": "pw", "\r\n": "", "user\npw": "",
	} {
		path := filepath.Join(t.TempDir(), "password")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Read(path); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gave %q, %v; want %q", content, got, err, want)
		}
	}
}
