// Package compat checks that what worked with the latest release works with this checkout.
// `make compat` runs it.
//
// It unpacks the release from git, and builds and observes both versions in the same way,
// so there is no snapshot to keep up to date. Anything may be added; nothing may be lost.
package compat
