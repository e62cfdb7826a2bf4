//go:build !linux

package highs

func mayRunMachineCode() bool { return true }
