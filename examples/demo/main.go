// Command demo does Postern's whole job against the LinkedIn simulator: it
// starts a host, connects a member, publishes text with a picture, and prints
// what readers see. It keeps everything in a temporary directory, on free ports.
//
//	make demo
package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
	"github.com/postern/postern/internal/rig"
)

// LinkedIn would cut this text at its first bracket if it were sent as it is.
const text = "Q3 (est.) up ~4% #results"

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) error {
	dir, err := os.MkdirTemp("", "postern-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	fmt.Fprintln(out, "Building Postern. The first build takes a few minutes.")
	bin := filepath.Join(dir, "bin")
	if err := rig.Build(ctx, bin); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, rig.Patience)
	defer cancel()

	sim, err := rig.StartSim(bin)
	if err != nil {
		return err
	}
	defer sim.Close()
	fmt.Fprintln(out, "Started a simulated LinkedIn at", sim.URL)

	host := rig.NewHost(bin, dir, sim.URL)
	if err := host.Start(ctx); err != nil {
		return err
	}
	defer host.Kill()
	fmt.Fprintln(out, "Started Postern at", host.URL)

	if _, err := host.Client.CreateApp(ctx, rig.MemberApp); err != nil {
		return fmt.Errorf("adding the app: %w", err)
	}
	member, err := host.Connect(ctx, rig.MemberApp.Name, "")
	if err != nil {
		return fmt.Errorf("connecting: %w", err)
	}
	fmt.Fprintf(out, "Connected %s through OAuth\n", member.Account)

	picture, err := chart(42, 55, 51, 68, 74, 77)
	if err != nil {
		return err
	}
	post, err := publish(ctx, host.Client, member.ID, picture)
	if err != nil {
		return fmt.Errorf("publishing: %w", err)
	}
	var seen rig.SimPost
	if err := sim.Do(ctx, http.MethodGet, "/sim/posts/"+post.RemoteID, "", &seen); err != nil {
		return err
	}
	fmt.Fprintf(out, "\nPublished:    %s\nReaders see:  %s\n", seen.URN, seen.Text)
	if seen.Text != text || len(seen.Media) != 1 || seen.Media[0].SHA256 != fmt.Sprintf("%x", sha256.Sum256(picture)) {
		return errors.New("the post did not arrive as it was written")
	}
	fmt.Fprintf(out, "Picture:      %q, %d bytes, unchanged\n", seen.Media[0].Alt, seen.Media[0].Size)
	return host.Stop()
}

// publish uploads a picture, submits a post with it, and waits until it is out.
func publish(ctx context.Context, c *client.Client, connection string, picture []byte) (api.Post, error) {
	media, err := c.UploadMedia(ctx, bytes.NewReader(picture), int64(len(picture)))
	if err != nil {
		return api.Post{}, err
	}
	post, err := c.CreatePost(ctx, api.PostInput{Content: api.Content{
		Connection: connection,
		Text:       text,
		Media:      []api.Attachment{{ID: media.ID, Alt: "Sales by month"}},
	}})
	if err != nil {
		return api.Post{}, err
	}
	return rig.AwaitPublished(ctx, c, post.ID)
}
