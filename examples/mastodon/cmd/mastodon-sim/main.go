// Command mastodon-sim imitates a Mastodon server on loopback. The first line
// that it prints is its URL.
package main

import (
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/postern/postern/examples/mastodon/internal/sim"
)

func main() {
	port := flag.Int("port", 0, "the port on 127.0.0.1; 0 takes a free one")
	flag.Parse()
	if err := serve(*port); err != nil {
		fmt.Fprintln(os.Stderr, "mastodon-sim:", err)
		os.Exit(1)
	}
}

func serve(port int) error {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return err
	}
	fmt.Printf("http://%s\n", listener.Addr())
	fmt.Printf("client id %s, client secret %s, access token %s\n", sim.ClientID, sim.ClientSecret, sim.Token)
	server := &http.Server{Handler: sim.New(time.Now), ReadTimeout: time.Minute}
	return server.Serve(listener)
}
