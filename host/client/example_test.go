package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/client"
)

func Example() {
	host := exampleHost()
	defer host.Close()
	ctx := context.Background()

	c, err := client.New(host.URL, "API KEY")
	if err != nil {
		log.Fatal(err)
	}
	chart := strings.NewReader("the bytes of an image")
	media, err := c.UploadMedia(ctx, chart, chart.Size())
	if err != nil {
		log.Fatal(err)
	}
	post, err := c.CreatePost(ctx, api.PostInput{
		Content: api.Content{
			Connection: "CONNECTION",
			Text:       "Q3 (est.) up ~4% #results",
			Media:      []api.Attachment{{ID: media.ID, Alt: "Sales by month"}},
		},
		At: "2027-02-10T16:20",
		TZ: "Asia/Kolkata",
	}, client.IdempotencyKey("q3-results"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(post.State, post.At)
	// Output: scheduled 2027-02-10 10:50:00 +0000 UTC
}

func ExampleListing_All() {
	host := exampleHost()
	defer host.Close()

	c, err := client.New(host.URL, "API KEY")
	if err != nil {
		log.Fatal(err)
	}
	for post, err := range c.Posts(api.PostFilter{State: api.Published}).All(context.Background()) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(post.Text)
	}
	// Output:
	// We are hiring
	// Spring hours start soon
}

func ExampleIfMatch() {
	host := exampleHost()
	defer host.Close()

	c, err := client.New(host.URL, "API KEY")
	if err != nil {
		log.Fatal(err)
	}
	_, err = c.UpdatePost(context.Background(), "POST", api.PostPatch{Text: new("Corrected")}, client.IfMatch(1))
	if errors.Is(err, client.ErrUnreachable) {
		fmt.Println("no answer: read the post to see whether it changed")
	} else if problem, ok := errors.AsType[*api.Problem](err); ok {
		fmt.Println("refused:", problem.Detail)
	}
	// Output: refused: the post is at revision 2
}

// exampleHost stands in for "postern serve", with fixed answers.
func exampleHost() *httptest.Server {
	mux := http.NewServeMux()
	mux.Handle("POST /v1/media", answer(http.StatusCreated, `{"id": "MEDIA"}`))
	mux.Handle("POST /v1/posts", answer(http.StatusAccepted, `{"state": "scheduled", "at": "2027-02-10T10:50:00Z"}`))
	mux.Handle("GET /v1/posts", answer(http.StatusOK, `{"items": [{"text": "We are hiring"}, {"text": "Spring hours start soon"}]}`))
	mux.Handle("PATCH /v1/posts/POST", answer(http.StatusPreconditionFailed, `{"title": "Precondition Failed", "detail": "the post is at revision 2"}`))
	return httptest.NewServer(mux)
}
