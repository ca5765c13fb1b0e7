// Package buckets carries applications' data over an OLSR engine: flooded
// updates, records that every node ends up with, and reliable unicast.
//
// It does no I/O and is not safe for concurrent use. Its output depends only on
// its input and its random generator. docs/buckets.md has the promises and the
// payload formats.
package buckets
