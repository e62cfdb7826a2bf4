// Package login decides who gets in over HTTP, and keeps strangers from guessing.
//
// A [Gate] checks a secret, and throttles, logs and counts the wrong ones. The throttle holds back
// only secrets that a person may have chosen. A generated secret cannot be guessed, so it is always
// checked, and no stranger can lock its owner out.
//
// A household's personal login is a set of passes. An invitation is a pass that works once, and
// buys a sign-in, which is a pass that a browser keeps. Only their hashes are stored.
package login
