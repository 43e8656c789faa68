// Command client publishes its argument through a running Postern host, and
// prints the post's URL.
//
//	POSTERN_URL=http://127.0.0.1:8470 POSTERN_API_KEY=... go run ./examples/client CONNECTION "Hello"
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: client CONNECTION TEXT")
	}
	c, err := client.New(os.Getenv("POSTERN_URL"), os.Getenv("POSTERN_API_KEY"))
	if err != nil {
		log.Fatal("check POSTERN_URL and POSTERN_API_KEY: ", err)
	}
	url, err := publish(context.Background(), c, api.Content{Connection: os.Args[1], Text: os.Args[2]})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(url)
}

func publish(ctx context.Context, c *client.Client, content api.Content) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()

	// With a key, asking again after a lost answer cannot make a second post.
	in, key := api.PostInput{Content: content}, client.IdempotencyKey(rand.Text())
	post, err := c.CreatePost(ctx, in, key)
	if errors.Is(err, client.ErrUnreachable) {
		time.Sleep(time.Second)
		post, err = c.CreatePost(ctx, in, key)
	}

	for err == nil {
		switch {
		case post.State == api.Published:
			return post.URL, nil
		case post.HoldReason != "":
			return "", fmt.Errorf("post %s is held: %s", post.ID, post.HoldReason)
		case post.State != api.Scheduled && post.State != api.Publishing:
			return "", fmt.Errorf("post %s is %s. %s", post.ID, post.State, post.ErrorMessage)
		}
		time.Sleep(200 * time.Millisecond)
		post, err = c.Post(ctx, post.ID)
	}
	return "", err
}
