// A Tendermint host on Tawa's sidecar. It prints each decided value as a line of JSON.
package main

import (
	"flag"
	"log"
	"regexp"
	"time"
)

func main() {
	timeout := flag.Duration("timeout", time.Second, "how long a step may take in round 0")
	refuse := flag.String("refuse", "^$", "values that match this pattern are invalid")
	flag.Parse()
	if flag.NArg() != 2 {
		log.Fatal("usage: tendermint [-timeout 1s] [-refuse PATTERN] SOCKET FOLDER")
	}
	invalid, err := regexp.Compile(*refuse)
	must(err)

	host := Host{Sidecar: connect(flag.Arg(0)), Store: open(flag.Arg(1)), timeout: *timeout, invalid: invalid}
	events := host.subscribe()
	host.begin()
	for {
		select {
		case event := <-events:
			host.handle(event)
		case <-host.timer:
			host.timedOut()
		}
	}
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
