// Package manual has only tests. They read the examples out of the Markdown
// pages and try them, so that a page cannot drift from the product.
//
// The word after a block's opening fence decides what happens to it:
//
//	toml        passes "config check" or, on the simulator's page, is simulated
//	olsrd.conf  passes "config check"
//	dnsmasq     passes "dnsmasq --test"
//	json        is a plugin's manifest
//	go          is compiled in a file of testdata/frames, and run if that is a test
//	synopsis    names only commands and flags that exist, as must all code in prose
//	sh          each line is a step in walkthroughs_test.go, or is listed in notRun
//	console     the same for each line after a prompt, which must print the lines
//	            that follow it; "..." stands for any number of lines
//
// Any other block fails the tests, unless it is listed in leftOut.
package manual
