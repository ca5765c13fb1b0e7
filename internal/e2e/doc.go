// Package e2e holds the tests that run the real binary in the namespace lab, and
// use its commands as a user would.
//
// Tests with stock olsrd take it from the folder named by OLSRD_DIR. The test of
// the whole Leipzig mesh runs only if OLSRD_GO_LARGE is set.
package e2e
