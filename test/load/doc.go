// Package load holds the benchmarks of a daemon under a pilot's load. The daemon
// is a process of its own, so that its memory can be told from the meters'.
// docs/methods/load.md has the commands and the figures.
package load
