// Package storage keeps the sites' live state and history in one bbolt file.
//
// Each site has a bucket of tables. History is keyed by local date first, so
// that a night's writes are neighbours and retention cuts off one end. Every
// value carries a checksum and every table a count, since bbolt itself notices
// neither an altered value nor a missing one. docs/reference/storage.md has the format.
//
// A [Store] is safe for concurrent use. A write is on disk when its method
// returns. Damage is reported as [ErrDamaged], never by a panic.
package storage

import "errors"

var (
	// ErrDamaged means that a database, backup or site export is empty, cut
	// short or altered.
	ErrDamaged = errors.New("is damaged")
	// ErrLocked means that another process, normally the daemon, has the file open.
	ErrLocked = errors.New("is in use by another process")
	// ErrNewerFormat means that a later release wrote the file.
	ErrNewerFormat = errors.New("was written by a newer release of Offpeak")
	// ErrNotFound means that there is no such site, plan, meter or credential.
	ErrNotFound = errors.New("not found")
)
