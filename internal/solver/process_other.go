//go:build !linux

package solver

import (
	"os"
	"os/exec"
)

func executable() (string, error) { return os.Executable() }

func startInBackground(cmd *exec.Cmd) error { return cmd.Start() }

func limitMemory(int64) error { return nil }
